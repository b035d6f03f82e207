#include <algorithm>
#include <functional>

#include "core/infer/search.h"

namespace motes {
namespace {

bool Overlap(const Gaussian& a, const Gaussian& b) {
  const double reach = 9 + 4 * a.dimension();
  return std::max(SquaredNorm(a.Whiten(b.centre)), SquaredNorm(b.Whiten(a.centre))) < reach;
}

void WeighEqually(Mixture& mixture) {
  for (Component& component : mixture) component.weight = 1.0 / mixture.size();
}

}  // namespace

std::vector<Search> Contenders(std::span<const Search> searches) {
  std::vector<Search> found;
  std::ranges::copy_if(searches, std::back_inserter(found), &Search::found);
  if (found.empty()) return found;
  std::ranges::stable_sort(found, std::greater(), &Search::log_mass);
  const double best = found.front().log_mass;
  // A search understates its mass by its misfit, which grows with the dimension, and by its noise.
  std::erase_if(found, [&](const Search& search) {
    const double doubt = search.shape.dimension() / 2.0 + std::min(search.noise_variance, 20.0) / 2;
    return search.log_mass < best - 8 - doubt;
  });
  return found;
}

Mixture MergeModes(std::span<const Search> contenders) {
  std::vector<Mixture> places;
  for (const Search& search : contenders) {
    auto place = std::ranges::find_if(
        places, [&](const Mixture& place) { return Overlap(place[0].shape, search.shape); });
    if (place == places.end()) place = places.emplace(place);
    place->push_back({.shape = search.shape});
  }
  Mixture modes;
  for (Mixture& place : places) {
    WeighEqually(place);
    modes.push_back({.shape = LocalShape(place)});
  }
  WeighEqually(modes);
  return modes;
}

}  // namespace motes

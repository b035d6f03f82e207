#include "core/job/filtering/shelf.h"

#include <algorithm>
#include <set>

#include "core/engine/window.h"
#include "core/job/saved/saved_run.h"
#include "core/job/saved/saved_series.h"

namespace motes {
namespace {

constexpr int kLeastShelvedGroups = 16;

}  // namespace

std::vector<std::string> LabelsOf(const saved::FilterJob& job) {
  std::vector<std::string> labels(job.shelf().labels().begin(), job.shelf().labels().end());
  for (const saved::Series::Group& group : job.tail().groups()) {
    if (group.number() == labels.size()) labels.push_back(group.label());
  }
  return labels;
}

int PlaceOf(const saved::FilterJob& job, int number) {
  if (!job.has_shelf()) return number;
  const auto& groups = job.tail().groups();
  const auto is_before = [&](const saved::Series::Group& group) { return group.number() < number; };
  const auto place = std::partition_point(groups.begin(), groups.end(), is_before);
  return place == groups.end() ? job.ends_size() : static_cast<int>(place - groups.begin());
}

google::protobuf::RepeatedPtrField<saved::FilterSnapshot> OutcomesOf(const saved::FilterJob& job) {
  google::protobuf::RepeatedPtrField<saved::FilterSnapshot> outcomes;
  for (const double each : job.shelf().log_likelihoods()) outcomes.Add()->set_log_likelihood(each);
  if (job.has_shelf()) *outcomes[0].mutable_invalid_counts() = job.shelf().invalid_counts();
  for (const int number : job.shelf().diffuse()) outcomes[number].set_diffuse(true);
  for (int place = 0; place < job.ends_size(); ++place) {
    const saved::FilterSnapshot& end = job.ends(place);
    const int number = job.has_shelf() ? job.tail().groups(place).number() : place;
    saved::FilterSnapshot& outcome = number < outcomes.size() ? outcomes[number] : *outcomes.Add();
    outcome.set_log_likelihood(end.log_likelihood());
    outcome.set_diffuse(end.diffuse());
    AddCounts(end.invalid_counts(), *outcome.mutable_invalid_counts());
    if (end.has_collapse()) *outcome.mutable_collapse() = end.collapse();
  }
  return outcomes;
}

void Shelve(saved::FilterJob& job, StateParts& parts) {
  if ((!job.has_shelf() && job.tail().groups_size() < kLeastShelvedGroups) ||
      std::ranges::any_of(job.ends(), &saved::FilterSnapshot::has_collapse))
    return;
  const Series tail = Restore(job.tail());
  saved::Shelf& shelf = *job.mutable_shelf();
  std::set<int> diffuse(shelf.diffuse().begin(), shelf.diffuse().end());
  for (int place = 0; place < job.ends_size(); ++place) {
    const int number = tail.NumberOf(place);
    if (number == shelf.labels_size()) {
      shelf.add_labels(tail.groups[place].label);
      shelf.add_log_likelihoods(0);
    }
    saved::ShelvedGroup group;
    group.mutable_end()->Swap(job.mutable_ends(place));
    Series own = {.columns = std::vector<Series::Column>(tail.columns.size())};
    CopyGroup(tail, place, own);
    *group.mutable_tail() = Save(own);
    shelf.set_log_likelihoods(number, group.end().log_likelihood());
    AddCounts(group.end().invalid_counts(), *shelf.mutable_invalid_counts());
    shelf.set_end_bytes(group.end().ByteSizeLong());
    if (group.end().diffuse()) {
      diffuse.insert(number);
    } else {
      diffuse.erase(number);
    }
    parts[number] = group.SerializeAsString();
  }
  shelf.mutable_diffuse()->Assign(diffuse.begin(), diffuse.end());
  job.clear_ends();
  *job.mutable_tail() = Save(EmptyLike(tail));
}

absl::Status Unshelve(const std::vector<int>& numbers, PartReader read, saved::FilterJob& job) {
  if (!job.has_shelf()) return absl::OkStatus();
  Series tail = Restore(job.tail());
  auto& counts = *job.mutable_shelf()->mutable_invalid_counts();
  for (const int number : numbers) {
    ASSIGN_OR_RETURN(const std::string part, read(number));
    ASSIGN_OR_RETURN(auto group, ParseState<saved::ShelvedGroup>(part));
    CopyGroup(Restore(group.tail()), 0, tail);
    for (int site = 0; site < std::min(counts.size(), group.end().invalid_counts_size()); ++site)
      counts[site] -= group.end().invalid_counts(site);
    job.add_ends()->Swap(group.mutable_end());
  }
  *job.mutable_tail() = Save(tail);
  return absl::OkStatus();
}

}  // namespace motes

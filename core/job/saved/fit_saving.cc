#include "core/job/saved/fit_saving.h"

#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "absl/strings/str_split.h"
#include "core/infer/optimize/state.h"
#include "core/infer/smc/importance_sampling.h"
#include "core/infer/smc/online.h"
#include "core/infer/smc/smc2.h"
#include "google/protobuf/reflection.h"

namespace motes {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// Names the fields of a struct, which are those of its message. The structured binding fails to
// compile if the struct gains a field, so none can be left unsaved.
#define SAVED_FIELDS(Type, ...)                               \
  template <typename Value, typename Visitor>                 \
    requires std::is_same_v<std::remove_const_t<Value>, Type> \
  void VisitFields(Value& value, const Visitor& visit) {      \
    auto& [__VA_ARGS__] = value;                              \
    visit(#__VA_ARGS__, __VA_ARGS__);                         \
  }

SAVED_FIELDS(Gaussian, centre, factor)
SAVED_FIELDS(Component, weight, shape)
SAVED_FIELDS(BoxCox, centre, powers)
SAVED_FIELDS(Proposal, mixture, local, weights, box_cox)
SAVED_FIELDS(ParticleRule, centre, slopes, most)
SAVED_FIELDS(GroupTuning, hyperparameters, regression, groups, noncentred, noncentred_rates)
SAVED_FIELDS(Tuning, warming_up, particles, particle_rule, direct, grouped)
SAVED_FIELDS(MoveTally, tries, distances)
SAVED_FIELDS(GroupTallies, groups, noncentred)
SAVED_FIELDS(Tallies, proposed, accepted, direct, grouped)
SAVED_FIELDS(GibbsState, path, centre, walk, adaptations)
SAVED_FIELDS(ChainState, position, effects, log_prior, log_likelihoods, seeds, particles,
             difficulty, gibbs)
SAVED_FIELDS(Replay, parameters, effects, seeds, particles, log_likelihoods, path)
SAVED_FIELDS(History, rows, log_densities, difficulties)
SAVED_FIELDS(Search, shape, anchor, anchor_density, generation, log_mass, epoch_sum,
             epoch_generations, done, noise_variance, obstacle)
SAVED_FIELDS(Effort, particle_rows, invalid_counts, failures, failure)
SAVED_FIELDS(Noise, variance, excess)
SAVED_FIELDS(FitTask, index, search, chain, refresh, tallies, history, noise_variances,
             noise_excesses, effort, warning, replays, replay_stride)
SAVED_FIELDS(FitState::Searching, wave, particles, widened, finished)
SAVED_FIELDS(FitState::Window, number, begin, end, stride)
SAVED_FIELDS(FitState::Goal, fixed, target_ess, least, limit, next_check, expected)
SAVED_FIELDS(FitState, phase, iteration, round_end, searching, modes, anchor, tuning, window, noise,
             rescues, goal, converged, tuning_particle_rows, effort, chains)
SAVED_FIELDS(ParameterParticle, position, log_weight, log_prior, log_likelihood, seed, particles,
             parts)
SAVED_FIELDS(ImportanceTask, round, first, count, proposal, particles, population, effort)
SAVED_FIELDS(ImportanceState, round, adapting, efficiency, modes, proposal, particles, drawn,
             population, effort)
SAVED_FIELDS(Smc2Task, first, population, tally, accepted, effort, exchanges)
SAVED_FIELDS(Smc2State, phase, groups, taken, power, horizon, reported, stage, particles,
             log_evidence, evidence_variance, proposal, tally, sweeps, travelled, proposed,
             accepted, population, effort, mismatches)
SAVED_FIELDS(OnlineTask, index, next_row, log_evidence, swarm, history, running, population, effort)
SAVED_FIELDS(Frame, origin, axes)
SAVED_FIELDS(OptimizerRun, index, frame, z, iteration, length, visits, trail, gain, memory, done,
             log_likelihood, error)
SAVED_FIELDS(ScoreAndInformation, score, information)
SAVED_FIELDS(MaximizeTask, kind, run, profile, offset, first, count, values, effort)
SAVED_FIELDS(MaximizeState, phase, particles, shape, starts, hessians, log_likelihood, error, rise,
             derivatives, covariance, flat, profile_points, effort)

// Release 1.0 saved these parts with no message of their own, as fields of their owner's.
template <typename T>
constexpr bool kIsFlattened = std::is_same_v<T, GibbsState> || std::is_same_v<T, GroupTuning> ||
                              std::is_same_v<T, GroupTallies>;

// Calls transfer(field, member) for each member of `value`.
template <typename Value, typename Transfer>
void PairFields(Value& value, const Message& message, const Transfer& transfer) {
  const auto pair = [&]<typename T>(const FieldDescriptor* field, T& member) {
    if constexpr (kIsFlattened<std::remove_const_t<T>>) {
      PairFields(member, message, transfer);
    } else {
      if (field == nullptr)
        throw std::logic_error("a field is missing from " + message.GetTypeName());
      transfer(field, member);
    }
  };
  VisitFields(value, [&](const char* names, auto&... members) {
    static const std::vector<const FieldDescriptor*> fields = [&] {
      std::vector<const FieldDescriptor*> found;
      for (const absl::string_view name : absl::StrSplit(names, ", "))
        found.push_back(message.GetDescriptor()->FindFieldByName(std::string(name)));
      return found;
    }();
    auto field = fields.begin();
    (pair(*field++, members), ...);
  });
}

template <typename T>
constexpr bool kIsList = false;
template <typename T>
constexpr bool kIsList<std::vector<T>> = true;

template <typename Value>
void Write(const Value& value, Message& message) {
  const google::protobuf::Reflection& access = *message.GetReflection();
  PairFields(value, message, [&]<typename T>(const FieldDescriptor* field, const T& member) {
    if constexpr (std::is_same_v<T, double>) {
      access.SetDouble(&message, field, member);
    } else if constexpr (std::is_same_v<T, bool>) {
      access.SetBool(&message, field, member);
    } else if constexpr (std::is_scalar_v<T>) {
      access.SetInt64(&message, field, member);
    } else if constexpr (std::is_same_v<T, std::string>) {
      access.SetString(&message, field, member);
    } else if constexpr (!kIsList<T>) {
      Write(member, *access.MutableMessage(&message, field));
    } else if constexpr (std::is_scalar_v<typename T::value_type>) {
      access.GetMutableRepeatedFieldRef<typename T::value_type>(&message, field).CopyFrom(member);
    } else {
      for (const auto& element : member) Write(element, *access.AddMessage(&message, field));
    }
  });
}

template <typename Value>
void Read(const Message& message, Value& value) {
  const google::protobuf::Reflection& access = *message.GetReflection();
  PairFields(value, message, [&]<typename T>(const FieldDescriptor* field, T& member) {
    if constexpr (std::is_same_v<T, double>) {
      member = access.GetDouble(message, field);
    } else if constexpr (std::is_same_v<T, bool>) {
      member = access.GetBool(message, field);
    } else if constexpr (std::is_scalar_v<T>) {
      member = static_cast<T>(access.GetInt64(message, field));
    } else if constexpr (std::is_same_v<T, std::string>) {
      member = access.GetString(message, field);
    } else if constexpr (!kIsList<T>) {
      Read(access.GetMessage(message, field), member);
    } else if constexpr (std::is_scalar_v<typename T::value_type>) {
      const auto list = access.GetRepeatedFieldRef<typename T::value_type>(message, field);
      member.resize(list.size());
      for (int i = 0; i < member.size(); ++i) member[i] = list.Get(i);
    } else {
      member.resize(access.FieldSize(message, field));
      for (int i = 0; i < member.size(); ++i) {
        Read(access.GetRepeatedMessage(message, field, i), member[i]);
      }
    }
  });
}

}  // namespace

template <typename Value>
void SaveTo(const Value& value, Message& message) {
  message.Clear();
  Write(value, message);
}

template <typename Value>
Value RestoreAs(const Message& message) {
  Value value;
  Read(message, value);
  return value;
}

#define SAVED_BY_ITSELF(Type)                  \
  template void SaveTo(const Type&, Message&); \
  template Type RestoreAs(const Message&);  // NOLINT(bugprone-macro-parentheses)

SAVED_BY_ITSELF(Replay)
SAVED_BY_ITSELF(FitState)
SAVED_BY_ITSELF(FitTask)
SAVED_BY_ITSELF(ImportanceTask)
SAVED_BY_ITSELF(ImportanceState)
SAVED_BY_ITSELF(Smc2Task)
SAVED_BY_ITSELF(Smc2State)
SAVED_BY_ITSELF(OnlineTask)
SAVED_BY_ITSELF(MaximizeTask)
SAVED_BY_ITSELF(MaximizeState)

FitState Restore(const saved::FitState& message) {
  FitState state;
  if (message.phase() != FitState::kNew) Read(message, state);
  return state;
}

}  // namespace motes

#include "client/cli/terminal/job_progress.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/cli/columns.h"
#include "client/cli/numbers.h"
#include "client/cli/terminal/table.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

constexpr double kPaceSeconds = 60;
constexpr int kMostChains = 8;
constexpr size_t kMostTraces = 6;
constexpr int kTraceLength = 14;
constexpr int kBarLength = 28;

std::string Bar(double fraction, int length, bool unicode) {
  std::string bar;
  for (int i = 0; i < length; ++i) {
    const bool done = i + 0.5 < fraction * length;
    bar += unicode ? (done ? "█" : "░") : (done ? "#" : "-");
  }
  return unicode ? bar : "[" + bar + "]";
}

// `height` is from 0 to 1.
const char* Level(double height, bool unicode) {
  constexpr const char* kBlocks[] = {"▁", "▂", "▃", "▄", "▅", "▆", "▇"};
  constexpr const char* kMarks[] = {"_", "_", ".", "-", "-", "'", "'"};
  const int level = std::isfinite(height) ? std::clamp(static_cast<int>(height * 7), 0, 6) : 3;
  return (unicode ? kBlocks : kMarks)[level];
}

}  // namespace

void JobProgress::Add(const v1::Event& event) {
  if (event.has_progress()) progress_ = event.progress();
  if (event.has_convergence()) convergence_ = event.convergence();
  if (event.has_draws()) AddDraws(event.draws());
}

void JobProgress::AddDraws(const v1::Draws& draws) {
  if (traced_.empty()) traced_ = KeysInOrder(draws.parameters(), {});
  traced_.resize(std::min(traced_.size(), kMostTraces));
  Chain& chain = chains_[draws.chain()];
  chain.warmup = draws.warmup();
  chain.iteration = draws.first_iteration() + draws.log_likelihood_size() - 1;
  for (const std::string& name : traced_) {
    if (!draws.parameters().contains(name)) continue;
    const auto& values = draws.parameters().at(name).values();
    std::deque<double>& trace = chain.traces[name];
    // Neighbouring draws are often equal, so a few from each batch show more.
    const int stride = std::max(1, values.size() / 3);
    for (int i = (values.size() - 1) % stride; i < values.size(); i += stride) {
      trace.push_back(values[i]);
    }
    while (trace.size() > kTraceLength) trace.pop_front();
  }
}

void JobProgress::Observe(const v1::Job& job, double now) {
  queued_ = job.state() == v1::JOB_STATE_QUEUED;
  if (!job.progress().phase().empty()) progress_ = job.progress();
  // A fraction that falls is a new estimate of the whole, to which the old pace does not apply.
  if (queued_ || (!pace_.empty() && fraction() < pace_.back().second)) pace_.clear();
  if (pace_.empty() || fraction() > pace_.back().second) pace_.emplace_back(now, fraction());
  while (pace_.size() > 2 && now - pace_[1].first > kPaceSeconds) pace_.pop_front();
}

std::optional<double> JobProgress::SecondsLeft() const {
  if (pace_.size() < 2) return std::nullopt;
  const double seconds = pace_.back().first - pace_.front().first;
  if (seconds < 0.2) return std::nullopt;
  return (1 - fraction()) * seconds / (pace_.back().second - pace_.front().second);
}

std::string JobProgress::Phase() const {
  return queued_ ? "queued" : phase().empty() ? "starting" : Printable(phase());
}

std::string JobProgress::PercentDone() const {
  std::string text = Fixed(std::floor(100 * fraction() + 1e-9), 0) + "%";
  if (const std::optional<double> seconds = SecondsLeft(); seconds && fraction() < 1) {
    absl::StrAppend(&text, ", about ", Duration(std::ceil(*seconds)), " left");
  }
  if (progress_.has_position()) absl::StrAppend(&text, ", at ", Printable(progress_.position()));
  return text;
}

std::string JobProgress::Convergence() const {
  Cells parts;
  if (convergence_.has_r_hat()) parts.push_back("R-hat " + Fixed(convergence_.r_hat(), 3));
  if (convergence_.has_ess()) parts.push_back("ESS " + Fixed(convergence_.ess(), 0));
  if (convergence_.has_acceptance_rate()) {
    parts.push_back(Fixed(100 * convergence_.acceptance_rate(), 0) + "% accepted");
  }
  return absl::StrJoin(parts, ", ");
}

// Chains show their own draws.
std::string JobProgress::BestSoFar() const {
  if (!progress_.has_log_likelihood()) return "";
  Cells values;
  for (const std::string& name : KeysInOrder(progress_.estimate(), {}))
    values.push_back(Printable(name) + " = " + Rounded(progress_.estimate().at(name)));
  if (values.size() > kMostTraces) {
    values.resize(kMostTraces);
    values.emplace_back("...");
  }
  return absl::StrCat("log-likelihood ", Fixed(progress_.log_likelihood(), 1), " at ",
                      absl::StrJoin(values, ", "));
}

std::string JobProgress::Line() const {
  std::string line = absl::StrCat(Phase(), " ", PercentDone());
  if (!chains_.empty() && !progress_.has_log_likelihood()) {
    // The chain that is furthest behind, of those that have left warm-up if any has.
    const auto slowest = std::ranges::min_element(chains_, {}, [](const auto& entry) {
      return std::pair(entry.second.warmup, entry.second.iteration);
    });
    absl::StrAppend(&line, "; ", Count(std::ssize(chains_), "chain"), " at ",
                    slowest->second.warmup ? "warm-up " : "", "draw ",
                    Count(slowest->second.iteration));
  }
  for (const std::string& text : {Convergence(), BestSoFar()}) {
    if (!text.empty()) absl::StrAppend(&line, "; ", text);
  }
  return line;
}

// All chains share a scale, so that one which has strayed stands out.
std::string JobProgress::Trace(const Chain& chain, const std::string& parameter,
                               bool unicode) const {
  const auto own = chain.traces.find(parameter);
  if (own == chain.traces.end() || own->second.empty()) return "";
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const auto& [number, other] : chains_) {
    if (!other.traces.contains(parameter)) continue;
    for (const double value : other.traces.at(parameter)) {
      low = std::min(low, value);
      high = std::max(high, value);
    }
  }
  std::string trace(kTraceLength - own->second.size(), ' ');
  for (const double value : own->second) trace += Level((value - low) / (high - low), unicode);
  std::string latest = Rounded(own->second.back());
  latest.resize(std::max<size_t>(latest.size(), 8), ' ');
  return trace + " " + latest;
}

std::string JobProgress::ChainTable(const Terminal& terminal) const {
  if (chains_.empty()) return "";
  const int room = std::max(0, (terminal.columns - 15) / (kTraceLength + 11));
  const Cells shown(traced_.begin(), traced_.begin() + std::min<size_t>(room, traced_.size()));
  std::vector<Cells> rows = {Join({"chain", "  draws"}, shown)};
  for (const auto& [number, chain] : chains_) {
    if (rows.size() > kMostChains) break;
    Cells& row = rows.emplace_back(Cells{Count(number), Count(chain.iteration)});
    for (const std::string& name : shown) row.push_back(Trace(chain, name, terminal.unicode));
  }
  return FormatTable(rows, "rrl");
}

std::vector<std::string> JobProgress::Panel(const Terminal& terminal) const {
  const int length = std::clamp(terminal.columns - 45, 5, kBarLength);
  const std::string text =
      absl::StrCat(Bar(fraction(), length, terminal.unicode), " ", Phase(), " ", PercentDone(),
                   "\n", ChainTable(terminal), Convergence(), "\n", BestSoFar());
  std::vector<std::string> lines = absl::StrSplit(text, '\n', absl::SkipEmpty());
  lines.resize(std::min<size_t>(lines.size(), std::max(1, terminal.rows - 1)));
  for (std::string& line : lines) line = Clip(line, terminal.columns - 1);
  return lines;
}

}  // namespace motes::cli

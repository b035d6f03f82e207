#include "client/cli/command/arguments.h"

#include <algorithm>
#include <cstdint>
#include <functional>

#include "CLI/CLI.hpp"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/cli/command/flag_values.h"
#include "client/cli/command/job_files.h"
#include "client/cli/command/method_names.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

using Text = const std::string&;

using Names = std::vector<std::string>;

// Each name once.
Names Joined(Names first, const Names& second) {
  for (const std::string& name : second) {
    if (std::ranges::count(first, name) == 0) first.push_back(name);
  }
  return first;
}

// In lines that fit beside a flag.
std::string Listed(const Names& names) {
  return absl::StrReplaceAll(Wrap(absl::StrJoin(names, ", "), 50), {{"\n  ", "\n"}});
}

// Declares one command. Each flag stores its value in the invocation as it is parsed.
class Command {
 public:
  Command(CLI::App& app, Invocation& invocation) : app_(app), to_(invocation) {}

  Command& Model() {
    app_.add_option("MODEL", to_.model_path, "The model file")->required()->type_name("");
    return *this;
  }

  Command& Data(bool required) {
    app_.add_option("DATA", to_.data_path, "The data file, or - for standard input")
        ->required(required)
        ->type_name("");
    return DataFlags();
  }

  Command& JobFile() {
    app_.add_option("JOB.json", to_.job_path, "The job file")->required()->type_name("");
    return DataFlags();
  }

  Command& Job() {
    app_.add_option("JOB", to_.job_id, "The job's id, or its file")->required()->type_name("");
    return *this;
  }

  // The flags of every kind of job. One that has no help for --set does not take it.
  Command& Settings(Text set_help = "Fix parameters") {
    group_ = "Settings";
    v1::JobSpec* spec = &to_.spec;
    if (!set_help.empty()) {
      List("--set", "a=1,b=2", set_help,
           [=](Text text) { return AddValues(text, *spec->mutable_set()); });
    }
    return Seed();
  }

  // The flags of jobs that run a filter.
  Command& Filter(const std::vector<std::string>& methods) {
    v1::JobSpec* spec = &to_.spec;
    Method("--method", methods, [=](Text name) { spec->set_method(name); });
    Count("--particles", 1, "Particles in each filter", [=](int n) { spec->set_particles(n); });
    Choice("--resampling", "NAME", "systematic (default), stratified, multinomial, residual",
           {"systematic", "stratified", "multinomial", "residual"},
           [=](Text name) { spec->set_resampling(name); });
    Value("--ess-threshold", "F", "Resample below this share; 1 is at every row", ParseFraction,
          [=](double share) { spec->set_ess_threshold(share); });
    Count("--moves", 0, "MCMC steps for each particle after a resampling",
          [=](int n) { spec->set_moves(n); });
    Count("--block-size", 1, "For the filter block: the units in each (1)",
          [=](int n) { spec->set_block_size(n); });
    Add("--block-index", "NAME", "And the index that has those units", [=](Text name) {
      spec->set_block_index(name);
      return absl::OkStatus();
    });
    return *this;
  }

  Command& Filtering() {
    const auto settings = [spec = &to_.spec] { return spec->mutable_filter(); };
    Flag("--predict", "Also predict each row from those before, with PITs",
         [=] { settings()->set_predict(true); });
    Flag("--open", "Keep the last state, however large, for append",
         [=] { settings()->set_open(true); });
    Covariance(settings);
    return *this;
  }

  Command& Smoothing() {
    const auto settings = [spec = &to_.spec] { return spec->mutable_smooth(); };
    Count("--lag", 0, "For fixed-lag: the later rows that each is given",
          [=](int n) { settings()->set_lag(n); });
    Count("--iterations", 1, "For pimh: iterations after warm-up (1000)",
          [=](int n) { settings()->set_iterations(n); });
    Method("--filter", ParticleFilters(), [=](Text name) { settings()->set_filter(name); });
    Covariance(settings);
    return Paths(settings);
  }

  Command& Forecast() {
    const auto settings = [spec = &to_.spec] { return spec->mutable_forecast(); };
    Count("--rows", 1, "The rows to forecast, in each group",
          [=](int n) { settings()->set_rows(n); });
    Count("--particles", 1, "The futures to simulate (10000)",
          [spec = &to_.spec](int n) { spec->set_particles(n); });
    Add("--from", "TIME", "The date or time from which --set holds", [=](Text time) {
      settings()->set_from(time);
      return time.empty() ? absl::InvalidArgumentError("expected a date or a time")
                          : absl::OkStatus();
    });
    Flag("--score", "Compare it with the observations in DATA",
         [=] { settings()->set_score(true); });
    return Paths(settings);
  }

  Command& Prediction() {
    const auto settings = [spec = &to_.spec] { return spec->mutable_predict(); };
    Count("--particles", 1, "The draws of each observation (10000)",
          [spec = &to_.spec](int n) { spec->set_particles(n); });
    Count("--paths,--replicates", 0, "Also give this many whole data sets",
          [=](int n) { settings()->set_paths(n); });
    Flag("--new-states", "Draw the effects and states afresh too",
         [=] { settings()->set_new_states(true); });
    Flag("--pointwise", "Also find log-likelihoods by row and group",
         [=] { settings()->set_pointwise(true); });
    Count("--pointwise-draws", 1, "For at most this many draws",
          [=](int n) { settings()->set_pointwise_draws(n); });
    return *this;
  }

  Command& Backtest() {
    group_ = "Origins";
    const auto settings = [spec = &to_.spec] { return spec->mutable_backtest(); };
    Count("--rows", 1, "The rows to forecast from each origin", [=](int n) {
      settings()->set_rows(n);
    })->required();
    Count("--origins", 1, "The number of origins", [=](int n) {
      settings()->set_origins(n);
    })->required();
    Count("--every", 1, "The rows from one origin to the next (1)",
          [=](int n) { settings()->set_every(n); });
    return Chains([=] { return settings()->mutable_fit(); });
  }

  Command& ArchivePath() {
    app_.add_option("FILE", to_.archive_path, "The job's file")->required()->type_name("");
    return *this;
  }

  Command& Replace() {
    Switch("--replace", to_.replace, "Revise the rows at these times, and run again");
    return *this;
  }

  Command& Rows(Text name, Text help) {
    app_.add_option(name, to_.data_path, help)->type_name("");
    return DataFlags();
  }

  Command& Simulation() {
    Count("--rows", 1, "The number of rows, in place of DATA",
          [spec = &to_.spec](int n) { spec->mutable_simulate()->set_rows(n); });
    const auto settings = [spec = &to_.spec] { return spec->mutable_simulate(); };
    Count("--replicates", 1, "Summarise this many: the prior predictive",
          [=](int n) { settings()->set_replicates(n); });
    return Paths(settings);
  }

  Command& Likelihood() {
    const auto settings = [spec = &to_.spec] { return spec->mutable_likelihood(); };
    Count("--replicates", 1, "Independent estimates at each point",
          [=](int n) { settings()->set_replicates(n); });
    List("--grid", "a=FROM:TO:POINTS", "Estimate over a grid of values",
         [=](Text text) { return AddAxes(text, *settings()->mutable_grid()); });
    return *this;
  }

  Command& Fit() {
    const auto fit = [spec = &to_.spec] { return spec->mutable_fit(); };
    Chains(fit);
    Add("--warm", "JOB", "Start from an earlier fit's draws", [=](Text job) {
      fit()->set_warm(job);
      return job.empty() ? absl::InvalidArgumentError("expected a job's id or file")
                         : absl::OkStatus();
    });
    Count("--state-draws", 0, "The paths behind the states' summaries",
          [=](int n) { fit()->set_state_draws(n); });
    return Paths(fit);
  }

  Command& Maximization() {
    const auto settings = [spec = &to_.spec] { return spec->mutable_maximize(); };
    Count("--starts", 1, "Independent climbs (4)", [=](int n) { settings()->set_starts(n); });
    Count("--iterations", 0, "Of each climb; by default, until it settles",
          [=](int n) { settings()->set_iterations(n); });
    List("--start", "a=1,b=2", "Where the first climb starts",
         [=](Text text) { return AddValues(text, *settings()->mutable_start()); });
    Search(settings);
    List("--profile", "a,b", "Also find these profile likelihoods",
         [=](Text text) { return AddNames(text, *settings()->mutable_profile()); });
    Method("--filter", Filters(), [=](Text name) { settings()->set_filter(name); });
    Flag("--no-states", "Leave out the states at the estimate",
         [=] { settings()->set_states(false); });
    return *this;
  }

  Command& Comparison() {
    const auto take = [spec = &to_.spec](const CLI::results_t& ids) {
      for (Text id : ids) spec->mutable_compare()->add_job_ids(Decode(id));
      return true;
    };
    app_.add_option("JOB", take, "The fits' ids, or their files")
        ->required()
        ->expected(1, -1)
        ->allow_extra_args()
        ->type_name("");
    group_ = "Settings";
    return Seed();
  }

  Command& Seed() {
    Value("--seed", "N", "Repeat a run exactly", ParseSeed,
          [spec = &to_.spec](uint64_t seed) { spec->set_seed(seed); });
    return *this;
  }

  Command& Keep() {
    List("--keep", "x,r", "Report only these states and outputs",
         [spec = &to_.spec](Text text) { return AddNames(text, *spec->mutable_keep()); });
    List("--quantiles", "0.01,0.99|hub", "Also give the quantiles at these levels",
         [spec = &to_.spec](Text text) { return AddLevels(text, *spec->mutable_quantiles()); });
    return *this;
  }

  Command& Extension() {
    group_ = "Chains";
    StoppingRule([to = &to_] { return &to->extension; }, "More iterations of each chain, or climb");
    return *this;
  }

  Command& Limit() {
    Count("--limit", 1, "Only the newest N jobs", [to = &to_](int n) { to->limit = n; });
    return *this;
  }

  Command& Out() {
    group_ = "Output";
    app_.add_option("--out", to_.out_directory, "Write the result there as CSV files")
        ->type_name("DIR")
        ->check([](Text path) { return path.empty() ? "expected a directory" : ""; })
        ->group(group_);
    return *this;
  }

  // For commands that set a job going.
  Command& Detach() {
    Out();
    Switch("--detach", to_.detach, "Print the job's id and return")->excludes("--out");
    return RequestId();
  }

  Command& RequestId() {
    group_ = "Server";
    Add("--request-id", "ID", "Repeating a command with one id runs it once", [to = &to_](Text id) {
      to->request_id = id;
      return absl::OkStatus();
    });
    return *this;
  }

  Command& Events() {
    Switch("--events", to_.events, "Print each event as a line of JSON instead")->excludes("--out");
    Count("--after-event", 0, "With --events: start after this event", [to = &to_](int n) {
      to->after_event = n;
    })->needs("--events");
    return *this;
  }

  // The flags of every command, which may also come before it. Those for a private server are
  // taken everywhere, so that a command which cannot use one can say why.
  void Universal(bool offer_local) {
    ServerChoice* server = &to_.server;
    group_ = "Output";
    Switch("--json", to_.json, "Print one JSON object");
    group_ = "Server";
    Value("--server", "HOST:PORT", "Default: $MOTES_SERVER, or 127.0.0.1:50051", ParseAddress,
          [=](Text address) { server->address = address; });
    Count("--reconnect-timeout", 0, "Seconds to wait for a lost server (600)",
          [=](int seconds) { server->reconnect_seconds = seconds; });
    File("--token-file", server->token_file, "Your token (or set $MOTES_TOKEN to it)");
    Switch("--tls", server->tls, "Use TLS ($MOTES_TLS=1); the next three imply it");
    File("--tls-ca", server->tls_ca,
         "Whom to trust, in place of the system's list ($MOTES_TLS_CA)");
    File("--tls-cert", server->tls_cert, "Your certificate, if one is needed ($MOTES_TLS_CERT)");
    File("--tls-key", server->tls_key, "Its key ($MOTES_TLS_KEY)");
    Switch("--insecure", server->insecure, "Send the token to another machine without TLS");
    if (!offer_local) group_ = "";
    Switch("--local", server->local, "Start a private server for this one command");
    Count("--workers", 1, "With --local: its threads (one for each core)",
          [=](int n) { server->workers = n; });
  }

 private:
  Command& Chains(const std::function<v1::FitSettings*()>& fit) {
    group_ = "Chains (the fit chooses whatever is left out)";
    Count("--chains", 1, "The number of chains (4)", [=](int n) { fit()->set_chains(n); });
    Count("--warmup", 0, "Iterations of each chain for tuning",
          [=](int n) { fit()->set_warmup(n); });
    StoppingRule(fit, "Iterations of each chain after warm-up");
    Method("--filter", Filters(), [=](Text name) { fit()->set_filter(name); });
    List("--start", "a=1,b=2", "Where the chains start",
         [=](Text text) { return AddValues(text, *fit()->mutable_start()); });
    Search(fit);
    List("--proposal-sd", "SD|a=1,b=2", "Use a random walk with these unconstrained steps",
         [=](Text text) { return AddProposalSds(text, *fit()); });
    Count("--population", 1, "For smc2, pmc and abc: the values of the parameters",
          [=](int n) { fit()->set_population(n); });
    return *this;
  }

  void Flag(Text flag, Text help, const std::function<void()>& take) {
    app_.add_flag_callback(flag, take, help)->group(group_);
  }

  void File(const char* flag, std::string& path, const char* help) {
    Add(flag, "FILE", help, [&path](Text given) {
      path = given;
      return absl::OkStatus();
    });
  }

  // A path is kept as its bytes are, so it does not go through Add.
  void NamedFiles() {
    const auto take = [paths = &to_.file_paths](const CLI::results_t& values) {
      for (Text value : values) {
        const absl::Status status = AddNamedPath(value, *paths);
        if (!status.ok()) throw CLI::ValidationError("--with", std::string(status.message()));
      }
      return true;
    };
    app_.add_option("--with", take, "A file that the model names, by table or input(from = NAME)")
        ->type_name("NAME=FILE")
        ->group(group_)
        ->take_all();
  }

  template <typename Settings>
  void Covariance(Settings settings) {
    Flag("--covariance", "Also give the states' covariance (Gaussian methods)",
         [=] { settings()->set_covariance(true); });
  }

  template <typename Settings>
  void Search(Settings settings) {
    Flag("--search", "Search from the prior, even with --start",
         [=] { settings()->set_search(true); });
  }

  Command& DataFlags() {
    group_ = "Data";
    const auto data = [spec = &to_.spec] { return spec->mutable_data(); };
    List("--column", "NAME=COLUMN", "The file's name for a column, or its position: @4",
         [=](Text text) { return AddColumns(text, *data()->mutable_columns()); });
    NamedFiles();
    List("--missing", "CODE,...", "More codes for a missing value, such as -99.99",
         [=](Text text) { return AddCodes(text, *data()->mutable_missing()); });
    Add("--sheet", "NAME", "The sheet of a workbook (the first)", [=](Text name) {
      data()->set_sheet(name);
      return absl::OkStatus();
    });
    Choice("--date-order", "ORDER", "dmy, mdy or ymd, where the dates fit several",
           {"dmy", "mdy", "ymd"}, [=](Text order) { data()->set_date_order(order); });
    Choice("--decimal", ".|,", "The decimal mark, where numbers fit both", {".", ","},
           [=](Text mark) { data()->set_decimal(mark); });
    return *this;
  }

  template <typename Settings>
  Command& Paths(Settings settings) {
    Count("--paths", 0, "Also give this many whole paths",
          [=](int n) { settings()->set_paths(n); });
    return *this;
  }

  template <typename Settings>
  void StoppingRule(Settings settings, Text iterations_help) {
    Count("--iterations", 1, iterations_help, [=](int n) { settings()->set_iterations(n); });
    Value("--target-ess", "E", "Or run until this effective sample size", ParsePositive,
          [=](double ess) { settings()->set_target_ess(ess); })
        ->excludes("--iterations");
    Count("--max-iterations", 1, "Give up on the target after this many", [=](int n) {
      settings()->set_max_iterations(n);
    })->excludes("--iterations");
  }

  CLI::Option* Add(Text flag, Text placeholder, Text help,
                   const std::function<absl::Status(Text)>& take) {
    const auto take_each = [=](const CLI::results_t& values) {
      for (Text value : values) {
        const absl::Status status = take(Decode(value));
        if (!status.ok()) throw CLI::ValidationError(flag, std::string(status.message()));
      }
      return true;
    };
    return app_.add_option(flag, take_each, help)->type_name(placeholder)->group(group_);
  }

  // A flag that may be given more than once.
  void List(Text flag, Text placeholder, Text help, const std::function<absl::Status(Text)>& take) {
    Add(flag, placeholder, help, take)->take_all();
  }

  template <typename Parse, typename Store>
  CLI::Option* Value(Text flag, Text placeholder, Text help, Parse parse, Store store) {
    return Add(flag, placeholder, help, [=](Text text) {
      const auto value = parse(text);
      if (value.ok()) store(*value);
      return value.status();
    });
  }

  CLI::Option* Count(Text flag, int least, Text help, const std::function<void(int)>& store) {
    const auto parse = [=](Text text) { return ParseCount(text, least); };
    return Value(flag, "N", help, parse, store);
  }

  void Choice(Text flag, Text placeholder, Text help, const std::vector<std::string>& choices,
              const std::function<void(Text)>& store) {
    const auto parse = [=](Text text) { return ParseChoice(text, choices); };
    Value(flag, placeholder, help, parse, store);
  }

  // The server judges the name, since it may have methods that this release does not list.
  void Method(Text flag, const Names& listed, const std::function<void(Text)>& store) {
    Add(flag, "NAME", Listed(listed), [=](Text name) {
      store(name);
      return name.empty() ? ParseChoice(name, listed).status() : absl::OkStatus();
    });
  }

  CLI::Option* Switch(Text flag, bool& on, Text help) {
    const auto turn_on = [&on] { on = true; };
    return app_.add_flag_callback(flag, turn_on, help)->group(group_);
  }

  CLI::App& app_;
  Invocation& to_;
  std::string group_ = "Options";
};

// Leaves out the lists of flags that each flag needs and excludes.
class HelpFormatter : public CLI::Formatter {
 public:
  HelpFormatter() { column_width(28); }

  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_type_size() == 0 ? "" : " " + option->get_type_name();
  }
};

void DeclareCommands(CLI::App& app, Invocation& invocation) {
  const auto command = [&](Text name, Text help) {
    return Command(*app.add_subcommand(name, help)->group("Commands")->footer(""), invocation);
  };
  const Names filters = Filters(), smoothers = Smoothers();
  const Names all = Joined(Joined(filters, smoothers), Joined(Samplers(), Optimizers()));
  // clang-format off
  command("check", "Check a model, and show how its data is read")
      .Model().Data(false).Universal(true);
  command("simulate", "Draw states and data from a model")
      .Model().Data(false).Settings().Keep().Simulation().Detach().Universal(true);
  command("likelihood", "Estimate the log-likelihood")
      .Model().Data(true).Settings().Filter(filters).Likelihood().Detach().Universal(true);
  command("filter", "Estimate the hidden states, row by row")
      .Model().Data(true).Settings().Keep().Filter(filters).Filtering().Detach().Universal(true);
  command("smooth", "Estimate the hidden states, given the later rows too")
      .Model().Data(true).Settings().Keep().Filter(smoothers).Smoothing().Detach().Universal(true);
  command("fit", "Draw from the posterior of the parameters")
      .Model().Data(true).Settings().Keep().Filter(Samplers()).Fit().Detach().Universal(true);
  command("maximize", "Find the parameters of maximum likelihood")
      .Model().Data(true).Settings().Keep().Filter(Optimizers()).Maximization().Detach().Universal(true);
  command("compare", "Compare fits of the same data")
      .Comparison().Detach().Universal(true);
  command("predict", "Check a fit against its own rows: the posterior predictive")
      .Job().Settings("").Keep().Prediction().Detach().Universal(true);
  command("forecast", "Forecast from a filter, a fit or a maximisation")
      .Job().Rows("DATA", "The times and inputs to come").Settings("Change parameters: a scenario").Keep()
      .Forecast().Detach().Universal(true);
  command("backtest", "Score forecasts from rolling origins")
      .Model().Data(true).Settings().Keep().Filter(Samplers()).Backtest().Detach().Universal(true);
  command("append", "Take a filter, or a fit by smc2, through more rows")
      .Job().Rows("FILE", "The rows; by default, those of standard input as they come").Replace()
      .Out().RequestId().Universal(true);
  command("submit", "Run the job in a JSON file; flags override the file")
      .JobFile().Settings().Keep().Filter(all).Detach().Universal(true);
  // clang-format on
  command("list", "List the server's jobs").Limit().Universal(false);
  command("watch", "Follow a job to its end").Job().Out().Events().Universal(false);
  command("result", "Wait for a job and print its result").Job().Out().Universal(true);
  command("export", "Write a job to one file, which can stand for it")
      .Job()
      .ArchivePath()
      .Universal(false);
  command("import", "Make a job of such a file").ArchivePath().Universal(false);
  command("cancel", "Stop a job").Job().Universal(false);
  command("finish", "Stop a job, and give its result so far").Job().Out().Universal(false);
  command("extend", "Continue a finished fit or maximisation")
      .Job()
      .Extension()
      .Detach()
      .Universal(false);
  command("delete", "Remove a job and its result").Job().Universal(false);
  Command(app, invocation).Universal(true);
}

// The fault in a combination of arguments that are each valid, if there is one.
std::string Conflict(const Invocation& asked) {
  const ServerChoice& server = asked.server;
  if (server.local && !server.address.empty()) return "--local excludes --server";
  if (server.local &&
      (server.tls || server.insecure ||
       !(server.token_file + server.tls_ca + server.tls_cert + server.tls_key).empty())) {
    return "--local starts a private server, which takes no token and no TLS";
  }
  if (server.workers && !server.local) return "--workers needs --local";
  if (server.local && asked.detach) {
    return "--local excludes --detach: a private server ends with the command, and so would the "
           "job";
  }
  std::vector<std::string> jobs(asked.spec.compare().job_ids().begin(),
                                asked.spec.compare().job_ids().end());
  jobs.insert(jobs.end(), {asked.job_id, asked.spec.fit().warm()});
  std::erase(jobs, "");
  if (server.local && (asked.command == "list" || asked.command == "import")) {
    return "--local starts a new server, which has no jobs; use --server";
  }
  if (const auto id = std::ranges::find_if_not(jobs, NamesJobFile);
      server.local && id != jobs.end()) {
    return "--local starts a new server, which has no jobs, and there is no file '" + *id +
           "'; use --server, or the job.motes that --out writes";
  }
  if (asked.spec.forecast().score() && asked.data_path.empty())
    return "--score needs DATA, with the observations to come";
  if (!asked.spec.forecast().from().empty() && asked.spec.set().empty())
    return "--from needs --set";
  if (server.local && server.reconnect_seconds) {
    return "--local excludes --reconnect-timeout: a private server does not come back";
  }
  if (asked.model_path == "-" && asked.data_path == "-") {
    return "MODEL and DATA cannot both come from standard input";
  }
  if (asked.command == "simulate" && asked.data_path.empty() != asked.spec.simulate().has_rows()) {
    return "simulate needs either DATA, for its times and inputs, or --rows N";
  }
  if (asked.command == "forecast" && asked.data_path.empty() && !asked.spec.forecast().has_rows()) {
    return "forecast needs --rows N, or DATA with the times and inputs to come";
  }
  if (asked.spec.has_data() && asked.data_path.empty() && asked.job_path.empty()) {
    return "--column, --missing, --sheet, --date-order and --decimal need DATA";
  }
  return "";
}

// CLI11 reports a missing argument ahead of the misspelling that caused it.
std::string Complaint(const CLI::App& app, const CLI::ParseError& error) {
  if (const std::string text = error.what(); error.get_name() == "ArgumentMismatch") {
    const bool repeated = absl::StrContains(text, "At Most");
    return text.substr(0, text.find(':')) + (repeated ? " is given twice" : " needs a value");
  }
  const std::vector<std::string> extras = app.remaining(true);
  if (extras.empty()) return app.get_subcommands().empty() ? "a command is required" : error.what();
  const auto flag = std::ranges::find_if(extras, [](Text word) { return word.starts_with("-"); });
  if (app.get_subcommands().empty() && flag != extras.begin()) {
    return absl::StrCat("unknown command '", extras[0], "'");
  }
  if (flag != extras.end()) return absl::StrCat("unknown flag '", *flag, "'");
  return absl::StrCat("unexpected argument '", extras[0], "'");
}

absl::Status BadUsage(const CLI::App& app, Text complaint) {
  const auto commands = app.get_subcommands();
  return absl::InvalidArgumentError(
      absl::StrCat(Printable(complaint), "\nSee 'motes ",
                   commands.empty() ? "" : commands[0]->get_name() + " ", "--help'."));
}

}  // namespace

absl::StatusOr<ParsedArguments> ParseArguments(std::vector<std::string> arguments) {
  ParsedArguments parsed;
  CLI::App app("Motes infers the hidden states and parameters of state-space models.", "motes");
  app.formatter(std::make_shared<HelpFormatter>());
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  app.set_help_flag("-h,--help", "Print this help");
  app.set_version_flag("--version", "motes " MOTES_CLI_VERSION, "Print the version");
  DeclareCommands(app, parsed.invocation);
  app.require_subcommand(1);
  app.footer("For example: motes fit nile.ssm nile.csv --local");

  if (!arguments.empty() && arguments[0] == "help") {
    arguments.erase(arguments.begin());
    arguments.emplace_back("--help");
  }
  std::ranges::reverse(arguments);
  try {
    app.parse(arguments);
  } catch (const CLI::CallForVersion& version) {
    return ParsedArguments{.reply = absl::StrCat(version.what(), "\n")};
  } catch (const CLI::CallForHelp&) {
    const auto commands = app.get_subcommands();
    const std::string help = commands.empty() ? app.help() : commands[0]->help("motes");
    return ParsedArguments{.reply = absl::StrReplaceAll(help, {{"\n\n\n", "\n\n"}})};
  } catch (const CLI::ParseError& error) {
    return BadUsage(app, Complaint(app, error));
  }
  parsed.invocation.command = app.get_subcommands()[0]->get_name();
  parsed.invocation.job_id = Decode(parsed.invocation.job_id);
  if (parsed.invocation.command == "append" && parsed.invocation.data_path.empty())
    parsed.invocation.data_path = "-";
  if (Text conflict = Conflict(parsed.invocation); !conflict.empty())
    return BadUsage(app, conflict);
  return parsed;
}

}  // namespace motes::cli

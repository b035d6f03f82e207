#include "server/store/postgres_connection.h"

#include <endian.h>
#include <fcntl.h>
#include <libpq-fe.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <span>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"

namespace motes::server {
namespace {

constexpr Oid kBytea = 17, kBigint = 20, kText = 25;
// The slowest link to the database that a transaction allows for.
constexpr int64_t kLeastBytesASecond = 50'000;
// How long the database may work in silence on one statement, and on a migration.
constexpr absl::Duration kLongestStatement = absl::Minutes(1), kLongestScript = absl::Hours(1);

absl::Duration TimeToSend(int64_t bytes) { return absl::Seconds(bytes) / kLeastBytesASecond; }

// The database counts a session as idle while the end of a large reply is still on its way. A
// reader locks no rows, so a long wait for it holds up nobody.
const char* BeginningOf(Access access) {
  switch (access) {
    case Access::kRead:
      return "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;"
             "SET LOCAL idle_in_transaction_session_timeout = '10min'";
    case Access::kNote:
      return "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL synchronous_commit = off";
    default:
      return "BEGIN ISOLATION LEVEL READ COMMITTED";
  }
}

std::string Translate(absl::string_view sql) {
  std::string numbered;
  int arguments = 0;
  for (size_t i = 0; i < sql.size(); ++i) {
    numbered += sql[i] == '?' ? '$' : sql[i];
    if (sql[i] == '?' && (i + 1 == sql.size() || !absl::ascii_isdigit(sql[i + 1])))
      absl::StrAppend(&numbered, ++arguments);
  }
  return absl::StrReplaceAll(
      numbered, {{"AUTOINCREMENT", "GENERATED ALWAYS AS IDENTITY"},
                 {"INTEGER", "BIGINT"},
                 {"BLOB", "BYTEA"},
                 {" STRICT", ""},
                 {"NOW_MS", "CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)"}});
}

// Only a mistake in a statement or its data is final. The rest, from a lost connection to a
// database that has become read-only, can pass.
absl::StatusCode CodeOf(std::string_view state) {
  if (state == "53100") return absl::StatusCode::kResourceExhausted;
  if (state == "XX001" || state == "XX002") return absl::StatusCode::kDataLoss;
  for (const char* lasting : {"22", "23", "42", "54"}) {
    if (state.starts_with(lasting) && state != "42501") return absl::StatusCode::kInternal;
  }
  return absl::StatusCode::kUnavailable;
}

// Joins libpq's lines about each host, without the indented hints.
std::string WhyNotConnected(const PGconn* connection) {
  std::vector<absl::string_view> lines = absl::StrSplit(PQerrorMessage(connection), '\n');
  std::erase_if(lines, [](absl::string_view line) { return line.empty() || line[0] == '\t'; });
  return absl::StrJoin(lines, "; ");
}

// Arguments in the binary format.
struct Parameters {
  explicit Parameters(std::span<const Transaction::Argument> arguments) {
    owned.reserve(arguments.size());
    for (const Transaction::Argument& argument : arguments) {
      if (const auto* blob = std::get_if<Blob>(&argument)) {
        Add(kBytea, blob->bytes);
      } else if (const auto* text = std::get_if<std::string_view>(&argument)) {
        // Text may hold neither NUL nor invalid UTF-8. None that is read back has need of escapes.
        Add(kText, owned.emplace_back(absl::CHexEscape({text->data(), text->size()})));
      } else {
        const uint64_t wire = htobe64(std::get<int64_t>(argument));
        Add(kBigint, owned.emplace_back(reinterpret_cast<const char*>(&wire), sizeof(wire)));
      }
    }
  }

  void Add(Oid type, std::string_view bytes) {
    types.push_back(type);
    values.push_back(bytes.empty() ? "" : bytes.data());
    lengths.push_back(bytes.size());
    formats.push_back(1);
  }

  std::vector<std::string> owned;
  std::vector<Oid> types;
  std::vector<const char*> values;
  std::vector<int> lengths, formats;
};

SqlRows ReadRows(const PGresult* result) {
  SqlRows rows(PQntuples(result), SqlRow(PQnfields(result)));
  for (int row = 0; row < rows.size(); ++row) {
    for (int i = 0; i < rows[row].size(); ++i) {
      const std::string_view bytes(PQgetvalue(result, row, i), PQgetlength(result, row, i));
      if (PQftype(result, i) == kBytea || PQftype(result, i) == kText) {
        rows[row][i].bytes = bytes;
        continue;
      }
      uint64_t value = 0;
      for (const unsigned char byte : bytes) value = value << 8 | byte;
      rows[row][i].integer = value;
    }
  }
  return rows;
}

}  // namespace

absl::StatusOr<std::unique_ptr<PostgresConnection>> PostgresConnection::Open(
    const Settings& settings, Watchdog& watchdog) {
  // The URL comes last, so that it can override the others.
  const std::array<const char*, 8> keys = {"connect_timeout",
                                           "keepalives_idle",
                                           "keepalives_interval",
                                           "tcp_user_timeout",
                                           "fallback_application_name",
                                           "target_session_attrs",
                                           "dbname"};
  const std::array<const char*, 8> values = {
      "3", "10", "5", "30000", "motes-server", "read-write", settings.url.c_str()};
  PGconn* raw = PQconnectdbParams(keys.data(), values.data(), /*expand_dbname=*/1);
  std::unique_ptr<PostgresConnection> made(new PostgresConnection(raw, settings, watchdog));
  if (PQstatus(raw) != CONNECTION_OK)
    return made->Error(absl::StatusCode::kUnavailable, WhyNotConnected(raw));
  PQsetNoticeProcessor(
      raw, [](void*, const char*) {}, nullptr);
  // The tables of a queue swing between empty and full faster than their statistics follow, and
  // every statement here has an index made for it.
  made->Command(absl::StrFormat(
      "SET search_path = motes; SET lock_timeout = 2000; SET enable_seqscan = off; SET jit = off;"
      "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5;"
      "SET idle_in_transaction_session_timeout = %1$d; SET tcp_user_timeout = %1$d",
      absl::ToInt64Milliseconds(settings.timeout)));
  RETURN_IF_ERROR(made->failure_);
  return made;
}

PostgresConnection::PostgresConnection(pg_conn* connection, Settings settings, Watchdog& watchdog)
    : connection_(connection),
      socket_(fcntl(PQsocket(connection), F_DUPFD_CLOEXEC, 0)),
      settings_(std::move(settings)),
      watchdog_(watchdog) {}

PostgresConnection::~PostgresConnection() {
  PQfinish(connection_);
  if (socket_ >= 0) close(socket_);
}

// Access::kWork is flushed to disk as kPromise is. Were the database to forget it, watchers on
// other servers would have seen events that no longer exist.
absl::Status PostgresConnection::Begin(Access access) {
  failure_ = absl::OkStatus();
  announcements_.clear();
  allowance_ = settings_.timeout / 2;
  Command(BeginningOf(access));
  return failure_;
}

// A NOTIFY inside the transaction would hold a lock on the whole cluster until the disk answers.
// Sent behind the COMMIT in one message, it takes effect even if this process dies.
absl::Status PostgresConnection::End(const absl::Status& outcome) {
  if (!failure_.ok() || !outcome.ok()) {
    watchdog_.Guard(socket_, kPromptAnswer, [&] { PQclear(PQexec(connection_, "ROLLBACK")); });
    return failure_.ok() ? outcome : failure_;
  }
  std::string commands = "COMMIT";
  for (const std::string& message : announcements_)
    absl::StrAppend(&commands, "; NOTIFY motes, '", absl::Base64Escape(message), "'");
  Command(commands, kLongestStatement);
  return failure_;
}

bool PostgresConnection::reusable() const {
  return PQtransactionStatus(connection_) == PQTRANS_IDLE;
}

absl::Status PostgresConnection::Ping() {
  const Result read_only = Command("SHOW transaction_read_only");
  if (read_only == nullptr) return failure_;
  if (std::string_view(PQgetvalue(read_only.get(), 0, 0)) == "off") return absl::OkStatus();
  return Error(absl::StatusCode::kUnavailable, "the database has become read-only");
}

absl::Status PostgresConnection::Subscribe() {
  Command("LISTEN motes");
  return failure_;
}

absl::StatusOr<std::vector<std::string>> PostgresConnection::Receive(absl::Duration timeout) {
  pollfd socket = {.fd = PQsocket(connection_), .events = POLLIN};
  poll(&socket, 1, absl::ToInt64Milliseconds(timeout));
  if (PQconsumeInput(connection_) == 0)
    return Error(absl::StatusCode::kUnavailable, PQerrorMessage(connection_));
  std::vector<std::string> messages;
  while (PGnotify* notice = PQnotifies(connection_)) {
    absl::Base64Unescape(notice->extra, &messages.emplace_back());
    PQfreemem(notice);
  }
  return messages;
}

void PostgresConnection::RunScript(const std::string& sql) {
  Command(Translate(sql), kLongestScript);
}

void PostgresConnection::Exclude(std::string_view name) {
  Run("SELECT pg_advisory_xact_lock(hashtextextended(?, 0))", name);
}

SqlRows PostgresConnection::Execute(const char* sql, std::initializer_list<Argument> arguments) {
  const absl::Duration sending = TimeToSend(BlobBytes(arguments));
  AllowFor(sending);
  const Parameters given(arguments);
  if (!statements_.contains(sql)) {
    const std::string name = absl::StrCat("s", statements_.size());
    const std::string text = Translate(sql);
    const Result prepared = Await(kLongestStatement, [&] {
      return PQprepare(connection_, name.c_str(), text.c_str(), given.types.size(),
                       given.types.data());
    });
    if (prepared == nullptr) return {};
    statements_[sql] = name;
  }
  const std::string& name = statements_[sql];
  const Result result = Await(kLongestStatement + sending, [&] {
    return PQexecPrepared(connection_, name.c_str(), given.values.size(), given.values.data(),
                          given.lengths.data(), given.formats.data(), /*resultFormat=*/1);
  });
  return result ? ReadRows(result.get()) : SqlRows();
}

// The database counts a session as idle until the whole of its next statement has arrived.
void PostgresConnection::AllowFor(absl::Duration sending) {
  if (sending <= allowance_) return;
  allowance_ = sending;
  Command(absl::StrCat("SET LOCAL idle_in_transaction_session_timeout = ",
                       absl::ToInt64Milliseconds(settings_.timeout + sending)));
}

PostgresConnection::Result PostgresConnection::Command(const std::string& sql,
                                                       absl::Duration patience) {
  return Await(patience, [&] { return PQexec(connection_, sql.c_str()); });
}

PostgresConnection::Result PostgresConnection::Await(absl::Duration patience,
                                                     absl::FunctionRef<pg_result*()> call) {
  Result result(nullptr, PQclear);
  if (!failure_.ok()) return result;
  const bool in_time = watchdog_.Guard(socket_, patience, [&] { result.reset(call()); });
  const ExecStatusType status = PQresultStatus(result.get());
  if (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK) return result;
  const char* state = PQresultErrorField(result.get(), PG_DIAG_SQLSTATE);
  failure_ = Error(CodeOf(state == nullptr ? "" : state),
                   in_time ? PQerrorMessage(connection_) : "the database does not answer");
  return {nullptr, PQclear};
}

// Later lines of a message may quote the rows of other owners.
absl::Status PostgresConnection::Error(absl::StatusCode code, absl::string_view message) const {
  return {code,
          absl::StrCat("the store ", settings_.name, ": ", message.substr(0, message.find('\n')))};
}

}  // namespace motes::server

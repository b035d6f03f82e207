// GetResult: serves the pages that the job saved at its end, and then the rows in its log. The
// whole result is never in memory at once.

#include <optional>
#include <string>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "proto/pages.h"
#include "server/service/service.h"
#include "server/service/stored_log.h"
#include "server/store/job_state.h"

namespace motes::server {
namespace {

constexpr size_t kRoom = kMaxMessageBytes - (size_t{16} << 10);

// What a page token holds.
struct Cursor {
  std::optional<int64_t> round;  // of the result that the earlier pages came from
  int saved_page = 0;
  int64_t after_event = 0;
  bool to_next_end = false;
  int64_t rows_after = 0;  // the event that has replaced the rows before it
};

absl::StatusOr<Cursor> ParseToken(const std::string& token) {
  Cursor cursor;
  if (token.empty()) return cursor;
  const std::vector<std::string> parts = absl::StrSplit(token, '.');
  if (parts.size() < 4 || parts.size() > 5 ||
      (parts.size() == 5 && !absl::SimpleAtoi(parts[4], &cursor.rows_after)) ||
      !absl::SimpleAtob(parts[3], &cursor.to_next_end) ||
      !absl::SimpleAtoi(parts[0], &cursor.round.emplace()) ||
      !absl::SimpleAtoi(parts[1], &cursor.saved_page) ||
      !absl::SimpleAtoi(parts[2], &cursor.after_event)) {
    return absl::InvalidArgumentError("page_token is not one that GetResult returned");
  }
  return cursor;
}

// Fills one response. Each Add returns false once the next piece does not fit.
class PageFiller {
 public:
  PageFiller(const std::string& id, Cursor cursor, Store& store)
      : id_(id), cursor_(cursor), store_(store) {}

  absl::StatusOr<v1::GetResultResponse> Fill() {
    if (!cursor_.round && !cursor_.to_next_end) {
      RETURN_IF_ERROR(ReadSavedPage(0).status());
      RETURN_IF_ERROR(
          StoredLog(store_, id_).Scan(v1::Event::kAppended, [&](const v1::Event& event) {
            if (event.replaces()) cursor_.rows_after = event.number();
          }));
    }
    ASSIGN_OR_RETURN(bool complete, AddSavedPages());
    if (complete) {
      ASSIGN_OR_RETURN(complete, AddRows());
    }
    if (!complete) {
      response_.set_next_page_token(
          absl::StrCat(*cursor_.round, ".", cursor_.saved_page, ".", cursor_.after_event,
                       cursor_.to_next_end ? ".1." : ".0.", cursor_.rows_after));
    }
    return std::move(response_);
  }

 private:
  // Fails if the job has gone on, so that no result has the rows of a later one.
  absl::StatusOr<ResultPage> ReadSavedPage(int index) {
    ASSIGN_OR_RETURN(ResultPage page, store_.ReadResultPage(id_, index));
    if (cursor_.round.value_or(page.round) != page.round) {
      return absl::AbortedError("job " + id_ + " went on while its result was being read");
    }
    if (page.job.state() != v1::JOB_STATE_SUCCEEDED) {
      return absl::FailedPreconditionError("there is no result: " + DescribeState(page.job));
    }
    cursor_.round = page.round;
    return page;
  }

  absl::StatusOr<bool> AddSavedPages() {
    for (;; ++cursor_.saved_page) {
      ASSIGN_OR_RETURN(const ResultPage page, ReadSavedPage(cursor_.saved_page));
      response_.set_compute_seconds(page.job.compute_seconds());
      if (!page.bytes.has_value()) return true;
      v1::Result piece;
      if (!piece.ParseFromString(*page.bytes)) return absl::DataLossError("the result is damaged");
      // A fit's smoothed states are of all the rows.
      if (cursor_.to_next_end) piece.clear_states();
      if (!Add(piece)) return false;
    }
  }

  absl::StatusOr<bool> AddRows() {
    const uint32_t kinds =
        KindBit(v1::Event::kRows) | KindBit(v1::Event::kAppended) | KindBit(v1::Event::kState);
    while (true) {
      ASSIGN_OR_RETURN(EventBatch batch,
                       store_.ReadEvents(id_, {.after = cursor_.after_event, .kinds = kinds}));
      for (v1::Event& event : batch.events) {
        if (event.has_state() && cursor_.to_next_end) return true;
        if (event.has_rows() && event.number() > cursor_.rows_after &&
            !Add(*event.mutable_rows()->mutable_columns()))
          return false;
        if (event.has_appended()) {
          v1::Result piece;
          *piece.mutable_provenance()->add_appended() = event.appended();
          *piece.mutable_provenance()->mutable_appended_files() = event.appended_files();
          if (event.replaces())
            piece.mutable_provenance()->add_replacements(event.appended().dataset_id());
          if (!Add(piece)) return false;
        }
        cursor_.after_event = event.number();
      }
      if (!cursor_.to_next_end) RETURN_IF_ERROR(ReadSavedPage(cursor_.saved_page).status());
      if (batch.through == batch.job.last_event()) return true;
    }
  }

  bool Add(v1::Result& piece) {
    const size_t bytes = piece.ByteSizeLong();
    if (bytes_ == 0) {
      response_.mutable_result()->Swap(&piece);
    } else if (bytes_ + bytes <= kRoom) {
      MergePage(piece, *response_.mutable_result());
    } else {
      return false;
    }
    bytes_ += bytes;
    return true;
  }

  const std::string& id_;
  Cursor cursor_;
  Store& store_;
  v1::GetResultResponse response_;
  size_t bytes_ = 0;
};

}  // namespace

absl::StatusOr<v1::GetResultResponse> Service::GetResult(Owner owner,
                                                         const v1::GetResultRequest& request) {
  RETURN_IF_ERROR(OwnJob(owner, request.job_id()).status());
  ASSIGN_OR_RETURN(const Cursor cursor, ParseToken(request.page_token()));
  return PageFiller(request.job_id(), cursor, *store_).Fill();
}

absl::StatusOr<v1::GetResultResponse> Service::ResultAfter(const std::string& id, int64_t event) {
  return PageFiller(id, {.after_event = event, .to_next_end = true}, *store_).Fill();
}

}  // namespace motes::server

// Lets the process say a last word when it crashes, which tells a crash from a kill.

#ifndef SERVER_CRASH_NOTICE_H_
#define SERVER_CRASH_NOTICE_H_

#include <functional>
#include <thread>

namespace motes::server {

// While one lives, a fatal signal such as SIGSEGV or SIGABRT has `notify` called on another thread.
// The signal takes its course when that returns, or after two seconds. There may be one at a time.
class CrashNotice {
 public:
  explicit CrashNotice(std::function<void()> notify);
  CrashNotice(const CrashNotice&) = delete;
  CrashNotice& operator=(const CrashNotice&) = delete;
  ~CrashNotice();

 private:
  std::thread thread_;
};

}  // namespace motes::server

#endif  // SERVER_CRASH_NOTICE_H_

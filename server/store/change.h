// What a transaction tells every process on the store about a job.
#ifndef SERVER_STORE_CHANGE_H_
#define SERVER_STORE_CHANGE_H_

#include <string>

namespace motes::server {

struct Change {
  enum Kind : char {
    kClaimed = 'c',  // a turn was taken or given back, and nothing logged
    kLogged = 'l',
    kSucceeded = 's',
    kStopped = 'x',  // failed, cancelled or deleted, so that its running turns are in vain
    kUnknown = '?',  // any job may have changed
  };

  static Change Decode(const std::string& message) {
    if (message.size() < 2) return {.kind = kUnknown, .has_work = true};
    return {static_cast<Kind>(message[0]), message[1] == '+', message.substr(2)};
  }

  std::string Encode() const { return std::string{kind, has_work ? '+' : '-'} + job_id; }

  Kind kind = kLogged;
  bool has_work = false;  // a turn that nobody holds
  std::string job_id;
};

}  // namespace motes::server

#endif  // SERVER_STORE_CHANGE_H_

version: v2
lint:
  use:
    - STANDARD
breaking:
  use:
    - FILE
  # The saved messages are no part of the API. The second path is theirs in release 1.0.
  ignore:
    - core/job/saved
    - server/methods

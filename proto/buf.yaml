version: v2
lint:
  use:
    - STANDARD
breaking:
  use:
    - FILE
  # Where release 1.0 had the saved messages, which are no part of the API.
  ignore:
    - server/methods

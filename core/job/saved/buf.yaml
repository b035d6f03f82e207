# Saved messages keep their wire format, and may change their names. The one rule of WIRE that compares
# the names of messages gives way to tests/python/released/test_wire.py, which compares their fields.
version: v2
breaking:
  use:
    - WIRE
  except:
    - FIELD_WIRE_COMPATIBLE_TYPE

# Tests a system against model.xrpt. Further arguments go to xrpt-online, as in
#   just test --tcp 127.0.0.1:6379
#   just test --seed 7 -- python3 sut.py
# Exit status: 0 passed, 1 failed, 2 the test could not run, 3 incomplete.

set positional-arguments

rig := if path_exists("rig.toml") == "true" { "--rig rig.toml" } else { "" }
reports := "--json report.json --junit report.xml --html report.html"

# Test the system, and write report.json, report.xml and report.html
test *args:
    ./xrpt-online run model.xrpt {{ rig }} {{ if args =~ '(^| )--no-reset( |$)' { "" } else { "--shrink" } }} {{ reports }} "$@"

# Send the inputs of report.json again
replay *args:
    ./xrpt-online replay model.xrpt report.json {{ rig }} "$@"

# Check the bundle against the model's own simulator
simulate *args:
    ./xrpt-online run model.xrpt --simulate "$@"

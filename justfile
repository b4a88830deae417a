# Run these through scripts/just, which installs the pinned `just` and Z3 first.

set positional-arguments

# List the recipes
default:
    @just --list --unsorted

# Build both programs into target/release
build:
    cargo build --release --locked -p xrpt-offline -p xrpt-online

# A quick build, which `test` reuses: with the example, the dependencies get the same features as there.
[doc("Analyse Inres, pass a correct implementation, and catch a faulty one")]
demo:
    cargo build --workspace --locked --bins --example in_process
    XRPT_BIN="${CARGO_TARGET_DIR:-target}/debug" scripts/demo

# Analyse a model, as in `analyze fixtures/inres.toml -o inres.xrpt`
analyze *args: build
    cd {{ quote(invocation_directory()) }} && {{ quote(justfile_directory()) }}/target/release/xrpt-offline analyze "$@"

# Test a system, as in `run inres.xrpt --simulate`
run *args: build
    cd {{ quote(invocation_directory()) }} && {{ quote(justfile_directory()) }}/target/release/xrpt-online run "$@"

# Analyse and test in shards under GNU parallel, as in `sharded 4 out fixtures/inres.toml run --simulate`
[no-cd]
sharded *args: build
    {{ quote(justfile_directory()) }}/scripts/run-sharded "$@"

# Pack the runner, and the analyser with its Z3, into target/dist
dist: build
    scripts/dist

# Pack the Python package, with both programs and Z3, into target/dist
wheel:
    scripts/install-tool patchelf patchelf==0.19.3.0
    PATH="$PWD/.tools/patchelf/bin:$PATH" PYTHONPATH="$PWD/.tools/z3" python3 scripts/packaging/backend.py

# Pack all that a rig needs into target/dist, as in `ship ARTIFACT [RIG.toml] [FILE...]`
[no-cd]
ship *args: build
    {{ quote(justfile_directory()) }}/scripts/ship "$@"

# Run the test suite
test:
    cargo test --workspace --locked

# Test a real redis-server, beanstalkd, memcached, mosquitto, etcd and nats-server (scripts/install-test-packages installs them)
test-servers: build
    scripts/test-servers

# Test the HTML report in headless Chromium (scripts/install-test-packages installs it)
test-page *args: build
    scripts/test_page.py "$@"

# Follow docs/tutorial.md and docs/rest.md
test-tutorial: build
    python3 scripts/test_tutorial.py

# Test the `sharded` recipe (scripts/install-test-packages installs GNU parallel)
test-sharded: build
    scripts/test-sharded

# Measure speed, test lengths and faults caught; `bench --help` lists the parts
[no-cd]
bench *args: build
    python3 {{ quote(justfile_directory()) }}/scripts/bench/run.py "$@"

# Regenerate the paper's three tables, with its figures beside ours
paper: build
    python3 scripts/bench/paper.py

# Compare with the GraphWalker jar on a folder of models (needs Java)
bench-graphwalker *args: build
    cd {{ quote(invocation_directory()) }} && python3 {{ quote(justfile_directory()) }}/scripts/bench/graphwalker.py "$@"

# Check formatting, lints and types
lint:
    cargo fmt --all --check
    cargo clippy --workspace --all-targets --locked -- -D warnings
    python3 scripts/test_layers.py
    scripts/lint-scripts

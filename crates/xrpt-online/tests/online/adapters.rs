use crate::support::{DOOR, Desk, as_saved};

const RIG: &str = r##"
line_ending = "\r\n"
greeting = ["Tür {_}", "ready"]
prompt = ">"
echo = true
ignore = "# {_}"
silence = 0.2

[inputs]
Enter = { send = "CODE {code:hex}", timeout = 30 }
Close = "CLOSE"

[outputs]
Opened = "geöffnet"
Denied = ["NO", "left: {tries_left}"]
Alarm = "NO"
"##;
const RESET: &str = "[reset]\nsteps = [{ send = 'RESET', expect = 'OK' }]";

#[test]
fn json_lines_over_tcp_and_a_serial_device() {
    let desk = Desk::new(DOOR, &[]);
    for (way, flag) in [("tcp", "--tcp"), ("pty", "--serial")] {
        let (_server, address) = desk.serve(&[way, "good"]);
        desk.online(&format!("run {flag} {address}")).is(0, "4 of 4 traps");
    }
    let (_server, address) = desk.serve(&["tcp", "signal"]);
    desk.online(&format!("run --shrink --tcp {address}")).is(1, "closed the connection").is(1, "not run again");
    let (_server, address) = desk.serve(&["refuse"]);
    desk.online(&format!("run --tcp {address}")).is(2, "cannot connect");
    desk.online("run --serial model.toml").is(2, "as a serial device");
}

#[test]
fn http() {
    let desk = Desk::new(DOOR, &[]);
    for (habit, flags, status, expected) in [
        ("good", "", 0, "4 of 4 traps"),
        ("error", "", 1, "HTTP status 500"),
        ("redirect", "", 1, "HTTP status 307"),
        ("hang", "--timeout 0.3 --start-timeout 60", 1, "no reply within 0.3 s"),
    ] {
        let (_server, url) = desk.serve(&["http", habit]);
        desk.online(&format!("run {flags} --http {url}")).is(status, expected);
    }
    let (_server, address) = desk.serve(&["refuse"]);
    desk.online(&format!("run --http http://{address}/")).is(2, "cannot connect");
    desk.online(&format!("run --http https://{address}/ --tls-no-verify")).is(2, "cannot connect");
    desk.online(&format!("run --http ftp://{address}/")).is(2, "does not start with http:// or https://");
}

#[test]
fn a_rig_over_a_process_tcp_and_a_serial_device() {
    let desk = Desk::new(DOOR, &[]);
    // Several rounds, so that each way to reset is used.
    let check = |flags: &str| {
        desk.online(&format!("run --duration 2 --json r.json {flags}")).is(0, "4 of 4 traps");
    };
    std::fs::create_dir(desk.path("rigs")).unwrap();
    desk.write("rigs/process.toml", format!("command = ['python3', '../sut.py', 'text', 'good']\n{RIG}"));
    desk.online("run --rig rigs/process.toml").is(0, "4 of 4 traps");

    let (_server, address) = desk.serve(&["tcp", "text", "good"]);
    desk.write("tcp.toml", format!("tcp = '{address}'\n{RIG}"));
    desk.online("run --rig tcp.toml").is(2, "does not say how to reset");
    desk.online("run --rig tcp.toml --no-reset").is(0, "4 of 4 traps");
    desk.write("tcp.toml", format!("tcp = '{address}'\n{RIG}[reset]\nreconnect = true\ncommand = ['touch', 'a; b']"));
    check("--rig tcp.toml");
    assert!(desk.path("a; b").exists());
    desk.write("tcp.toml", format!("tcp = '{address}'\n{RIG}[reset]\ncommand = ['false']"));
    desk.online("run --rig tcp.toml").is(2, "the reset command `false` failed");

    let (_server, device) = desk.serve(&["pty", "text", "mute"]);
    desk.write("serial.toml", format!("serial = '{device}'\nbaud = 9600\n{}{RESET}", RIG.replace("greeting", "#")));
    check("--rig serial.toml");
}

#[test]
fn silence_is_told_from_slowness_and_from_noise() {
    let desk = Desk::new(DOOR, &[]);
    desk.write("rig.toml", format!("{RIG}{RESET}"));
    desk.online("run --rig rig.toml -- python3 sut.py text slow").is(0, "passed");
    desk.online("run --rig rig.toml -- python3 sut.py text chatty").is(1, "`CLUNK` matches no output");
    desk.online("run --rig rig.toml --timeout-for Close=1 -- python3 sut.py text half").is(1, "without a line end");
    desk.write("rig.toml", format!("no_output = 'CLUNK'\n{RIG}"));
    desk.online("run --rig rig.toml -- python3 sut.py text chatty").is(0, "passed");
    desk.online("run --rig rig.toml --timeout-for Close=1 -- python3 sut.py text good").is(1, "no reply within 1 s");
}

#[test]
fn no_lines_are_an_empty_list_only_where_the_model_wants_a_reply() {
    let model = "name = 'm'\ninputs = { Clear = {}, List = {} }\noutputs.All.keys = 'list<token, 1>'\n[transitions]
        clear.input = 'Clear'\nlist = { input = 'List', output = 'All', expect = 'size(keys) == 0' }";
    let desk = Desk::new(model, &[]);
    let rig = "silence = 0.05\ninputs = { Clear = 'C', List = 'L' }\noutputs.All = [{ repeat = 'K {keys[]}' }]";
    desk.write("rig.toml", rig);
    desk.online("run --rig rig.toml -- sed d").is(0, "2 of 2 traps");
}

#[test]
fn rig_files_as_saved() {
    let desk = Desk::new(DOOR, &[]);
    for bytes in as_saved(RIG) {
        desk.write("RIG.TOML", bytes);
        desk.online("run --rig RIG.TOML -- python3 sut.py text good").is(0, "4 of 4 traps");
    }
    desk.write("rig.toml", RIG.replace('ö', "o\u{308}"));
    desk.online("run --rig rig.toml -- python3 sut.py text good").is(1, "an accent here is a character of its own");
}

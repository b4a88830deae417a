use std::path::Path;

use xrpt_source::{Source, render};

use crate::rig::{Form, HttpRig, LineRig, Protocol, load};
use crate::sut::Tap;
use crate::sut::http::Response;
use crate::{Message, Value};

const MODEL: &str = r#"
name = "lamp"
initial = "here"
inputs.Set = { level = "0..255", mode = ["on", "online", "a;b"], offset = "-9..9" }
outputs.Got = { level = "0..255", mode = ["on", "online"] }
transitions.set = { from = "here", input = "Set", output = "Got" }
"#;
const SET: &str = "inputs.Set = 'set {level} {offset} {mode}'\nwords.'a;b' = 'both'\n";
const GOT: &str = "outputs.Got = 'got {level} {mode}'\n";

fn protocol(model: &str, text: &str) -> Result<Protocol, String> {
    let (model, _) = xrpt_testkit::load(model, "transitions");
    load(&Source::new("rig.toml", text), Path::new("/"), &model, false)
        .map(|(rig, _)| rig.protocol)
        .map_err(|errors| render(&errors, false))
}

fn line_rig(model: &str, text: &str) -> Result<LineRig, String> {
    protocol(model, text).and_then(|own| if let Protocol::Lines(rig) = own { Ok(rig) } else { Err("HTTP".into()) })
}

fn rig(text: &str) -> Result<LineRig, String> {
    line_rig(MODEL, text)
}

/// The output, or why the lines do not fit.
pub(super) fn reading(form: &Form, lines: &str) -> Result<Option<Message>, String> {
    let mut reading = form.start("a").ok_or("elsewhere")?;
    lines.split('\n').try_for_each(|line| reading.take(Some(line)))?;
    if reading.is_complete() { Ok(reading.into_message()) } else { Err("unfinished".into()) }
}

#[test]
fn templates_spell_values() {
    let rig = rig(&format!(
        "{GOT}inputs.Set = '{{{{{{level:hex}}}}}} {{ offset }} {{mode}} {{level:length}}'\nwords.'a;b' = 'A B'"
    ));
    let input = Message::new("Set").with("level", Value::Int(11)).with("offset", Value::Int(-3));
    let input = input.with("mode", Value::Member("a;b".into()));
    assert_eq!(rig.unwrap().inputs["Set"].fill(&input).unwrap().1, ["{b} -3 A B xxxxxxxxxxx"]);
}

#[test]
fn patterns_capture_values_and_match_whole_lines() {
    let read = |form: &str, line: &str| {
        let rig = rig(&format!("{SET}outputs.Got = {form}")).unwrap();
        reading(&rig.forms[0], line).map(|own| own.unwrap().to_string()).unwrap_or_default()
    };
    assert_eq!(read("'{mode}{_} ({level:hex})'", "online now (fF)"), "Got(mode = 'online', level = 255)");
    assert_eq!(read("'a.c {level} {mode}'", "abc 1 on"), "");
    assert_eq!(read("'{level} {mode}'", "1 on and more"), "");
    assert_eq!(read("'{level} {level} {mode}'", "1 2 on"), "Got(level = 1, level = 2, mode = 'on')");
    assert_eq!(read(r"{ regex = 'x|L=(?<level>\d+)', values.mode = 'on' }", "L=07"), "Got(mode = 'on', level = 7)");
    assert_eq!(read(r"{ regex = 'x|L=(?<level>\d+)', values.mode = 'on' }", "xy"), "");
}

#[test]
fn mistakes_are_named() {
    let whole = |extra: &str| format!("{extra}\n{SET}{GOT}");
    for (text, expected) in [
        (format!("{GOT}inputs.Set = '{{level}} {{offset}} {{mode}}'"), "\"a;b\" of `mode` could break out"),
        (format!("{GOT}inputs.Set = 'x'\nwords.on = \"a\\r\\nQUIT\""), "a word cannot hold a line ending"),
        (format!("{GOT}inputs.Set = '{{levl}}'"), "did you mean `level`?"),
        (format!("{GOT}inputs.Set = '{{offset:hex}}'"), "`hex` does not suit `offset`"),
        (format!("{GOT}inputs.Set = '{{\"a\": 1}}'"), "write `{{` for the brace itself"),
        (format!("{GOT}inputs.Set = \"a\\nb\""), "write several lines as a list"),
        (format!("{SET}outputs.Got = '{{level}}'"), "nothing gives the parameter `mode` its value"),
        (format!("{SET}outputs.Got = []"), "expected at least one line"),
        (format!("{SET}outputs.Got.regex = 'a)(b'"), "invalid pattern"),
        (format!("{SET}outputs.Got = {{ match = '{{mode}}', values.level = true }}"), "a value of type 0..255"),
        (SET.into(), "[outputs] lacks `Got`"),
        (whole("words.on = 'online'"), "`on` and `online` are both spelled `online`"),
        (whole("command = 'sut --fast'"), "a command is a list of words"),
        (whole("tcp = 'a:1'\nserial = 'b'"), "cannot both say where the SUT is"),
        (whole(r"line_ending = '\r\n'"), "write it in double quotes"),
        (whole("Timeout = 1"), "Upper and lower case differ"),
        (whole("silence = -1"), "above 0"),
        (whole("prompt = “>”"), "curly quotes"),
    ] {
        let errors = rig(&text).err().unwrap_or_default();
        assert!(errors.contains(expected), "{text}\n{errors}");
    }
}

/// `Ask` has the parameters of `Tell`.
fn model_with(parameters: &str) -> String {
    let types = "types = { Row = { id = 'token', n = '0..9' }, Cap = ['TLS', 'UTF8'] }";
    let messages = format!("inputs.Ask = {{ {parameters} }}\noutputs.Tell = {{ {parameters} }}");
    let model = format!("name = 'm'\n{types}\n{messages}\ntransitions.t = {{ input = 'Ask', output = 'Tell' }}");
    model.replace("Tell = { x =", "Tell = { y =")
}

#[test]
fn lines_that_repeat_are_collected() {
    let smtp = r"{ regex = ['250-.*', { repeat = '250-(?:(?<y[]>TLS|UTF8)|.*)' }, '250 (?:(?<y[]>TLS|UTF8)|.*)'] }";
    let redis = "['*{y:count}', { repeat = ['${#y[]}', '{y[]:text}'] }]";
    for (ty, form, lines, expected) in [
        ("set<Cap>", smtp, "250-host\n250-TLS\n250-SIZE 9\n250 UTF8", "Tell(y = ['TLS', 'UTF8'])"),
        ("set<Cap>", smtp, "250-host\n250 HELP", "Tell(y = [])"),
        ("set<Cap>", smtp, "250-host\n250-TLS", "unfinished"),
        ("list<token, 3>", "[{ repeat = '{y[]}' }, 'END']", "a\na\nEND", r#"Tell(y = ["a", "a"])"#),
        ("list<token, 3>", "[{ repeat = '{y[]}' }, 'END']", "END\nEND", "expected no more"),
        ("list<token, 3>", redis, "*2\n$2\n*1\n$3\né!", r#"Tell(y = ["*1", "é!"])"#),
        ("list<token, 3>", redis, "*0", "Tell(y = [])"),
        ("list<token, 3>", redis, "*2\n$1\na", "unfinished"),
        ("list<token, 3>", redis, "*1\n$2\na", "`y[]` has 1 byte, and is said to have 2"),
        (
            "list<Row, 3>",
            "[{ repeat = ['K {y[].id}', '{y[].n}'] }]",
            "K a\n1\nK b\n1",
            r#"[{id: "a", n: 1}, {id: "b", n: 1}]"#,
        ),
        ("list<Row, 3>", "['{y[].id}', { repeat = '{y[].n}' }, '{y:count}']", "", "a `count` comes before"),
        ("token", "'{y[]}'", "", "`[]` stands for an item"),
    ] {
        let rig = line_rig(&model_with(&format!("x = '{ty}'")), &format!("inputs.Ask = 'x'\noutputs.Tell = {form}"));
        let read = rig
            .and_then(|rig| reading(&rig.forms[0], lines))
            .map_or_else(|error| error, |own| own.unwrap().to_string());
        assert!(read.contains(expected), "{form}\n{read}");
    }
}

fn http_rig(ty: &str, input: &str, output: &str) -> Result<HttpRig, String> {
    let text =
        format!("http = 'http://h'\nwords.TLS = 'tls'\ninputs.Ask = {{ {input} }}\noutputs.Tell = {{ {output} }}");
    let protocol = protocol(&model_with(&format!("x = '{ty}'")), &text)?;
    if let Protocol::Http(rig) = protocol { Ok(rig) } else { Err("lines".into()) }
}

#[test]
fn a_value_is_escaped_for_its_place_in_a_request() {
    let token = || ("token", Value::Token("é /?&\"<".into()));
    let caps = || ("set<Cap>", Value::List(vec![Value::Member("TLS".into()), Value::Member("UTF8".into())]));
    let xml = "request = 'PUT /', text = '<a>{x}</a>', headers.Content-Type = 'image/svg+xml'";
    for ((ty, value), input, expected) in [
        (
            token(),
            "request = 'GET /é b/{x}?q={x}', query.n = [1, true]",
            "/api/%C3%A9%20b/%C3%A9%20%2F%3F%26%22%3C?k=1&q=%C3%A9%20%2F%3F%26%22%3C&n=1&n=true ",
        ),
        (
            token(),
            "request = 'PUT /', json = { '{x}' = ['<{x}', '{#x}', '{x:base64}', 1.5] }",
            r#"{"é /?&\"<":["<é /?&\"<",8,"w6kgLz8mIjw=",1.5]}"#,
        ),
        (token(), xml, "<a>é /?&#38;&#34;&#60;</a>"),
        (("token", Value::Token("a\nb".into())), "request = 'PUT /', text = '{x}'", " a\nb"),
        (("token", Value::Token("a\nb".into())), "request = 'PUT /', text = 'set {x}'", "could break out"),
        (("token", Value::Token("12".into())), "request = 'PUT /', json = ['{x}', '{x:number}']", r#"["12",12]"#),
        (("0..9", Value::Int(7)), "request = 'PUT /', json = ['{x}', '{x:text}']", r#"[7,"7"]"#),
        (
            caps(),
            "request = 'PUT /', json = '{x}', query = { a = '{x}', b = '{x:commas}' }",
            r#"a=tls&a=UTF8&b=tls%2CUTF8 ["tls","UTF8"]"#,
        ),
        (token(), "request = 'get /'", "a method in capitals"),
        (token(), "request = 'GET http://elsewhere/'", "a path that starts with `/`"),
        (token(), "request = 'GET /', headers.Content-Length = '1'", "the runner sets this header"),
        (token(), "request = 'GET /', headers.'a b' = '1'", "cannot be the name of a header"),
        (token(), "request = 'GET /', json = 1, text = ''", "cannot both be the body"),
    ] {
        let (base, message) = ("http://h/api/?k=1".parse().unwrap(), Message::new("Ask").with("x", value));
        let request = http_rig(ty, input, "json.y = '$'").and_then(|rig| rig.inputs["Ask"].fill(&base, &message));
        let sent =
            request.map(|own| format!("{} {}", own.target, String::from_utf8_lossy(&own.body.unwrap_or_default())));
        assert!(sent.as_ref().unwrap_or_else(|error| error).contains(expected), "{input}\n{sent:?}");
    }
}

#[test]
fn a_json_body_is_read_by_the_type_of_each_parameter() {
    let rows = r#"[{"id": 1, "n": 2, "more": null}, {"id": "b", "n": 3}]"#;
    for (ty, output, body, expected) in [
        ("list<token, 3>", "json.y = '$[*].id'", rows, r#"y = [1, "b"]"#),
        ("list<token, 3>", "json.y = '$.ids'", r#"{"ids": ["a"]}"#, r#"y = ["a"]"#),
        ("list<token, 3>", "json.y = '$.ids'", "{}", "y = []"),
        ("list<token, 3>", "json.y = '$.ids'", r#"{"ids": null}"#, "null is not a string or an integer"),
        ("list<token, 3>", "json.y = { path = '$.ids', default = [] }", r#"{"ids": null}"#, "y = []"),
        ("list<Row, 3>", "json.y = '$'", rows, r#"y = [{id: 1, n: 2}, {id: "b", n: 3}]"#),
        ("map<token, Row, 3>", "json.y = { path = '$', key = '$.id' }", rows, r#"y = {1: {id: 1, n: 2}, b: {"#),
        (
            "Row",
            "json.y = { path = '$', as = { id = 'base64', n = 'text' } }",
            r#"{"id": "w6k", "n": "4"}"#,
            r#"y = {id: "é", n: 4}"#,
        ),
        ("Row", "json.y.id = '$.a'", "", "nothing gives the parameter `y.n`"),
        ("token", "json.y = '$[*].id'", rows, "matches 2 values"),
        (
            "token",
            "json.y = '$.a[0]'",
            r#"{"b": 1e30, "a": [-123456789012345678901234567890]}"#,
            "y = -123456789012345678901234567890)",
        ),
        ("token", "json.y = 'id'", "", "this is not a JSONPath"),
        ("0..9", "json.y = '$'", "3.0", "3.0 is not an integer"),
        ("0..9", "json.y = '$'", "\u{feff} 3\r\n", "y = 3"),
        ("0..999", "status = '{y}'", "", "y = 200"),
        ("Cap", "json.y = '$'", r#""tls""#, "y = 'TLS'"),
        ("Cap", "json.y = '$'", r#""TLS""#, "is not a string with a value of type"),
        ("bool", "lacks = '$.error', values.y = true", r#"{"error": null}"#, "y = true"),
        ("bool", "status = 2000, values.y = true", "", "a status is a number such as 200"),
    ] {
        let response = Response { status: 200, headers: Default::default(), body: body.into(), is_reusable: false };
        let read =
            http_rig(ty, "request = 'GET /'", output).and_then(|rig| rig.read("Ask", &response, &Tap::default()));
        let read = read.map_or_else(|error| error, |own| own.unwrap().to_string());
        assert!(read.contains(expected), "{output}\n{read}");
    }
}

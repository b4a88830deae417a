//! Tests a Rust value against door.toml, with no process or protocol in between.
//!
//!     xrpt-offline analyze docs/examples/door/door.toml -o door.xrpt
//!     cargo run -p xrpt-online --example in_process -- door.xrpt

use xrpt_online::{Message, Sut, SutError, Test, Value, Verdict};

struct Door {
    tries: i64,
    misses: i64,
}

impl Sut for Door {
    fn reset(&mut self) -> Result<(), SutError> {
        self.misses = 0;
        Ok(())
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        let output = match (input.label(), input.get("code")) {
            ("Close", _) => return Ok(None),
            ("Enter", Some(Value::Int(4711))) => Message::new("Opened"),
            ("Enter", _) if self.misses + 1 == self.tries => Message::new("Alarm"),
            ("Enter", _) => {
                self.misses += 1;
                return Ok(Some(Message::new("Denied").with("tries_left", Value::Int(self.tries - self.misses))));
            }
            _ => return Err(format!("unknown input {input}").into()),
        };
        self.misses = 0;
        Ok(Some(output))
    }
}

fn main() -> Result<(), SutError> {
    let artifact = std::env::args_os().nth(1).ok_or("give the artifact of door.toml")?;
    let outcome = Test::open(artifact)?.run(&mut Door { tries: 3, misses: 0 })?;
    println!("{outcome}");
    if outcome.verdict() == Verdict::Passed { Ok(()) } else { Err("the door did not pass".into()) }
}

#[test]
fn a_correct_door_passes_and_a_strict_one_fails() -> Result<(), SutError> {
    let folder = tempfile::tempdir()?;
    let test = Test::open(xrpt_testkit::analyze(folder.path(), include_str!("door.toml"), &[]))?.seed(7);

    let outcome = test.run(&mut Door { tries: 3, misses: 0 })?;
    assert_eq!(outcome.verdict(), Verdict::Passed, "{outcome}");

    let outcome = test.run(&mut Door { tries: 2, misses: 0 })?;
    assert_eq!(outcome.verdict(), Verdict::Failed, "{outcome}");
    assert!(outcome.to_string().contains("`tries_left` must be 2 (from `2 - misses`), not 1"), "{outcome}");
    Ok(())
}

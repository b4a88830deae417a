//! Values from the environment that no report, trace or message may show. Like the environment, they are the process's.

use std::borrow::Cow;
use std::sync::{PoisonError, RwLock};

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use regex_lite::{Captures, Regex, escape};

/// The most bytes that an escape of one byte takes, as in `&#x0002F;`.
const WIDEST_ESCAPE: usize = 10;

/// So many characters of a secret give it away, also if a SUT has cut off the rest.
const SHORTEST_START: usize = 12;

struct Known {
    /// Each value with its name, the longest first.
    secrets: Vec<(String, String)>,
    /// Has a group for each.
    spellings: Option<Regex>,
}

static KNOWN: RwLock<Known> = RwLock::new(Known { secrets: Vec::new(), spellings: None });

/// The value of the variable `name`, which is hidden from now on.
pub(crate) fn read(name: &str) -> Result<String, String> {
    let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let problem = match is_name.then(|| std::env::var(name)) {
        None => return Err(format!("`{name}` cannot be the name of an environment variable")),
        Some(Ok(value)) if !value.trim().is_empty() => {
            return if keep(name, value.trim()) {
                Ok(value)
            } else {
                Err(format!("`{name}` is too long for a secret"))
            };
        }
        Some(Ok(_)) => "is empty",
        Some(Err(std::env::VarError::NotPresent)) => "is not set",
        Some(Err(_)) => "is not UTF-8",
    };
    Err(format!("the environment variable `{name}` {problem}"))
}

/// Hides `value` from now on. Says whether that can be done.
pub(crate) fn keep(name: &str, value: &str) -> bool {
    let mut known = KNOWN.write().unwrap_or_else(PoisonError::into_inner);
    let mut secrets = known.secrets.clone();
    secrets.push((value.into(), name.into()));
    secrets.sort_by(|one, other| (other.0.len(), &one.0).cmp(&(one.0.len(), &other.0)));
    secrets.dedup_by(|one, other| one.0 == other.0);
    let groups = String::from_iter(secrets.iter().map(|own| format!("|({})", spellings(&own.0))));
    let Ok(spellings) = Regex::new(&format!(r"\{{env:\w+\}}{groups}")) else { return false };
    *known = Known { secrets, spellings: Some(spellings) };
    true
}

/// A SUT may echo a secret as it came, in base64, or with the escapes of URLs, JSON or markup.
fn spellings(value: &str) -> String {
    let escaped = |c: char| {
        let (own, bytes, units) = (escape(&c.to_string()), c.len_utf8(), c.len_utf16());
        let space = if c == ' ' { r"|\+" } else { "" };
        let codes = format!(r"(?:(?:%|\\x)[[:xdigit:]]{{2}}){{{bytes}}}|(?:\\u[[:xdigit:]]{{4}}){{{units}}}");
        let short = if c.is_control() { r"|\\[a-z]" } else { "" };
        format!(r"(?:{codes}|&#?\w+;|\\*{own}{space}{short})")
    };
    let any = |text: &str| {
        let each = text.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_string() } else { escaped(c) });
        String::from_iter(each.enumerate().map(|(at, own)| if at < SHORTEST_START { own } else { format!("{own}?") }))
    };
    format!("{}|{}=*", any(value), any(&BASE64_STANDARD_NO_PAD.encode(value)))
}

/// How far a secret can reach beyond the place where it starts. Zero if there are none.
pub(crate) fn reach() -> usize {
    let known = KNOWN.read().unwrap_or_else(PoisonError::into_inner);
    known.secrets.first().map_or(0, |longest| longest.0.len() * WIDEST_ESCAPE)
}

/// `text` with `{env:NAME}` in place of each secret.
pub(crate) fn hidden(text: &str) -> Cow<'_, str> {
    let known = KNOWN.read().unwrap_or_else(PoisonError::into_inner);
    let Some(spellings) = &known.spellings else { return text.into() };
    spellings.replace_all(text, |found: &Captures| match found.iter().skip(1).position(|group| group.is_some()) {
        Some(index) => format!("{{env:{}}}", known.secrets[index].1),
        None => found[0].into(),
    })
}

#[cfg(test)]
mod tests {
    use super::{hidden, keep};

    #[test]
    fn a_secret_is_hidden_however_it_is_escaped() {
        assert!(keep("KEY", "zq/7 \"é🙂<x"));
        for echo in [
            "zq/7 \"é🙂<x",
            "zq%2F7+%22%C3%A9%F0%9F%99%82%3cx",
            r#"zq\/7 \"\u00e9\ud83d\ude42\u003cx"#,
            r#"zq/7 \\\"\xc3\xa9\xf0\x9f\x99\x82<x"#,
            "zq&#x2F;7 &quot;é🙂&lt;x",
            "enEvNyAiw6nwn5mCPHg=",
        ] {
            assert_eq!(hidden(&format!("[{echo}] {{env:KEY}}")), "[{env:KEY}] {env:KEY}", "{echo}");
        }
        assert!(keep("LONG", "qz-0123456789-abcdefghij"));
        assert_eq!(hidden("'qz-0123456789-ab' and qz-01"), "'{env:LONG}' and qz-01");
        let long = format!("{}zq/7 \"é🙂<x and more", "-".repeat(197));
        assert!(crate::text::clipped(&long).ends_with("-{en..."));
    }
}

//! What the program prints. A closed pipe never changes a verdict, so errors in printing are ignored.

use std::io::{self, IsTerminal, Write};

use xrpt_source::{Diagnostic, render};

use crate::Error;
use crate::report::{Report, summary};

fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub(super) fn announce(report: &Report) {
    let _ = writeln!(io::stdout(), "{}", summary::render(report, wants_colour(&io::stdout())));
}

pub(super) fn warn(warnings: &[Diagnostic]) {
    let _ = write!(io::stderr(), "{}", render(warnings, wants_colour(&io::stderr())));
}

pub(super) fn complain(error: &Error) {
    let _ = writeln!(io::stderr(), "{}", error.render(wants_colour(&io::stderr())));
}

//! The parts of a reset that are the same for every protocol.

use std::ffi::OsStr;
use std::time::Duration;

use crate::rig::Reset;
use crate::sut::process::Process;
use crate::sut::stream::check_interrupt;
use crate::sut::{Blameless, SutError, Timeouts};

pub(super) fn cannot_reset() -> SutError {
    Blameless::Unavailable("a reset is needed, and the rig file has no [reset]".into()).into()
}

pub(super) fn run_command<Step>(reset: &Reset<Step>, address: &OsStr, timeouts: &Timeouts) -> Result<(), SutError> {
    let Some(program) = &reset.command else { return Ok(()) };
    let mut command = program.command();
    command.env("XRPT_ADDRESS", address);
    let result = Process::run(command, timeouts.opening());
    check_interrupt()?;
    Ok(result.map_err(|problem| Blameless::Unavailable(format!("the reset command `{}` {problem}", program.name())))?)
}

/// For how long a refused connection is tried again. A reset command may have restarted the SUT, which needs a moment.
pub(super) fn patience<Step>(reset: &Reset<Step>, timeouts: &Timeouts) -> Duration {
    timeouts.start.or(reset.command.as_ref().map(|_| timeouts.usual())).unwrap_or_default()
}

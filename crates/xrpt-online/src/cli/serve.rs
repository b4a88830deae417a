//! `simulate`: the model as a SUT on stdin and stdout.

use std::io::{self, Write};

use crate::Error;
use crate::spec::Spec;
use crate::sut::{Simulator, Sut, SutError, protocol};

pub(super) fn serve(spec: &Spec, seed: u64) -> Result<(), Error> {
    let mut simulator = Simulator::new(&spec.stepper, seed);
    for (index, line) in io::stdin().lines().enumerate() {
        let refused = |problem: SutError| Error::new(format!("line {} of the input: {problem}", index + 1));
        let line = line.map_err(|error| refused(error.into()))?;
        if protocol::trimmed(&line).is_empty() {
            continue;
        }
        let reply = answer(&mut simulator, &line).map_err(refused)?;
        if writeln!(io::stdout(), "{reply}").is_err() {
            break;
        }
    }
    Ok(())
}

fn answer(sut: &mut Simulator, request: &str) -> Result<String, SutError> {
    match protocol::read_request(request)? {
        Some(input) => Ok(protocol::write_output(sut.send(&input)?.as_ref())),
        None => sut.reset().map(|()| protocol::RESET.into()),
    }
}

//! `simulate`: the model as a SUT on stdin and stdout.

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use xrpt_zones::Time;

use crate::Error;
use crate::spec::Spec;
use crate::sut::protocol::{self, Request};
use crate::sut::{Adapter, Simulator, Sut, SutError};

/// In real time, a move that is not due gets a chance at least this often, in milliseconds.
const TICK: Time = 200;

pub(super) fn serve(spec: &Spec, seed: u64, is_virtual: bool) -> Result<(), Error> {
    let mut simulator = Simulator::new(spec, seed);
    if spec.model.is_timed() && !is_virtual {
        return serve_in_real_time(&mut simulator);
    }
    for (index, line) in io::stdin().lines().enumerate() {
        if !print(answer(&mut simulator, line, true).map_err(|problem| refused(index, &problem))?) {
            break;
        }
    }
    Ok(())
}

fn serve_in_real_time(simulator: &mut Simulator) -> Result<(), Error> {
    let ((sender, lines), start, mut passed) = (mpsc::channel(), Instant::now(), 0);
    std::thread::spawn(move || io::stdin().lines().enumerate().try_for_each(|line| sender.send(line)));
    let mut catch_up = |simulator: &mut Simulator| {
        let (now, mut all) = (start.elapsed().as_millis() as Time, Vec::new());
        while let Ok((events, waited)) = simulator.let_pass(now - passed) {
            all.extend(events.iter().map(protocol::write_event));
            passed += waited;
            if passed >= now {
                break;
            }
        }
        all
    };
    loop {
        let patience = Duration::from_millis(simulator.next_edge().unwrap_or(TICK).min(TICK) as u64);
        let (line, mut said) = (lines.recv_timeout(patience), catch_up(simulator));
        match line {
            Ok((index, line)) => {
                // An input that a move has crossed may be answered with anything.
                let crossed = |_| vec![protocol::write_output(None)];
                let is_request =
                    line.as_ref().is_ok_and(|line| matches!(protocol::read_request(line), Ok(Request::Input(_))));
                let reply = answer(simulator, line, false);
                said.extend(if is_request {
                    reply.unwrap_or_else(crossed)
                } else {
                    reply.map_err(|problem| refused(index, &problem))?
                });
                said.extend(catch_up(simulator));
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        if !print(said) {
            return Ok(());
        }
    }
}

fn refused(index: usize, problem: &SutError) -> Error {
    Error::new(format!("line {} of the input: {problem}", index + 1))
}

/// Says whether anyone is still listening.
fn print(lines: Vec<String>) -> bool {
    io::stdout().write_all(String::from_iter(lines.into_iter().map(|line| line + "\n")).as_bytes()).is_ok()
}

fn answer(sut: &mut Simulator, line: io::Result<String>, is_virtual: bool) -> Result<Vec<String>, SutError> {
    let line = line?;
    if protocol::trimmed(&line).is_empty() {
        return Ok(Vec::new());
    }
    match protocol::read_request(&line)? {
        Request::Input(input) => Ok(vec![protocol::write_output(sut.send(&input)?.as_ref())]),
        Request::Reset => sut.reset().map(|()| vec![protocol::RESET.into()]),
        Request::Wait(_) if !is_virtual => Err("a wait needs `simulate --virtual-time`".into()),
        Request::Wait(limit) => {
            let (events, waited) = sut.let_pass(limit)?;
            Ok(events.iter().map(protocol::write_event).chain([protocol::write_waited(waited)]).collect())
        }
    }
}

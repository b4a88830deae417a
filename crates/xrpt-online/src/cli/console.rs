//! `try`: sends the inputs that a user types, and shows all that comes of them.

use std::io::{self, BufRead, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};

use xrpt_limits::Limits;
use xrpt_model::{Stimulus, counted, printable};
use xrpt_plan::Options;
use xrpt_zones::{Expectation, Time};

use super::args::Connection;
use super::live::take_charge;
use super::typed::{self, Typed};
use crate::report::{Verdict, summary};
use crate::session::{Halt, Session, Watcher};
use crate::spec::Spec;
use crate::sut::{Tap, protocol};
use crate::transcript::{Event, Judged, Transcript};
use crate::{Error, Message, interrupt, secrets, typing};

const HELP: [&str; 5] = [
    "reset            reset the SUT and the model",
    "wait SECONDS     let time pass, and show the events",
    "state            show the model's state",
    "help",
    "quit",
];

pub(super) fn converse(spec: &Spec, flags: &Connection) -> Result<Verdict, Error> {
    let target = flags.target(spec.model)?;
    let mut transcript = Transcript::new(spec, target.timing(spec.model, flags.virtual_time)?);
    let (_orphanage, tap) = (take_charge()?, Tap::recording());
    let mut sut = target.connect(spec, Options::default().seed)?;
    sut.tap(tap.clone());
    let mut display = Display { tap: tap.clone(), failures: 0 };
    say(["reset".into()]);
    let end = Session::open(&mut transcript, &mut *sut, &mut display)
        .and_then(|session| Console { session, tap: &tap, is_lost: false, mistakes: 0 }.follow());
    say(tap.take().iter().map(|line| format!("  {line}")));
    let stderr = sut.finish().stderr;
    if transcript.trace.failed() {
        say(stderr.lines().map(|line| format!("stderr: {line}")));
    }
    match end {
        Err(Halt::Error(error)) => Err(error),
        _ if transcript.trace.failed() => Ok(Verdict::Failed),
        Ok(mistakes @ 1..) => Err(Error::new(format!("{} could not be carried out", counted(mistakes, "line")))),
        _ => Ok(Verdict::Passed),
    }
}

fn say(lines: impl IntoIterator<Item = String>) {
    lines.into_iter().for_each(|line| drop(writeln!(io::stdout(), "{}", printable(&line, false))));
}

/// Shows the bytes and the judge's view after each thing that happens.
struct Display {
    tap: Tap,
    /// Those that have been shown.
    failures: usize,
}

impl Watcher for Display {
    fn opened(&mut self, transcript: &Transcript) -> Result<(), Error> {
        let state = format!("state {}", transcript.show_state());
        say(self.tap.take().into_iter().chain([state]).map(|line| format!("  {line}")));
        Ok(())
    }

    fn saw(&mut self, transcript: &Transcript) -> Result<(), Error> {
        let (model, trace, mut lines) = (transcript.spec.model, &transcript.trace, self.tap.take());
        match (trace.last(model), trace.failures().nth(self.failures)) {
            (_, Some(failure)) => {
                self.failures += 1;
                lines.extend(summary::failure_lines(failure));
                lines.push("Nothing is judged until you type `reset`.".into());
            }
            (Some(Event::Saw(own)), None) if own.input.is_none() && own.events.is_empty() => {}
            (event, None) => {
                lines.extend(event.iter().flat_map(|event| summary::effects(model, trace, event)));
                lines.push(format!("state {}", transcript.show_state()));
            }
        }
        say(lines.into_iter().map(|line| format!("  {line}")));
        Ok(())
    }
}

struct Console<'c, 's, 'a> {
    session: Session<'s, 'a>,
    tap: &'c Tap,
    /// The SUT's state is not known until the next reset.
    is_lost: bool,
    mistakes: usize,
}

impl Console<'_, '_, '_> {
    /// Returns how many lines could not be carried out.
    fn follow(mut self) -> Result<usize, Halt> {
        let ((sender, lines), is_typed) = (mpsc::channel(), io::stdin().is_terminal());
        std::thread::spawn(move || {
            io::stdin()
                .lock()
                .split(b'\n')
                .map_while(Result::ok)
                .flat_map(|own| Vec::from_iter(own.split(|&byte| byte == b'\r').map(Vec::from)))
                .try_for_each(|own| sender.send(own))
        });
        if is_typed {
            say(["Type an input, or `help`.".into()]);
        }
        self.attempt(Self::await_events)?;
        while !interrupt::requested() {
            let line = match lines.recv_timeout(interrupt::POLL_INTERVAL) {
                Ok(line) if std::str::from_utf8(&line).is_err() || line.contains(&0) => {
                    self.refuse("this line is not UTF-8");
                    continue;
                }
                Ok(line) => protocol::trimmed(&String::from_utf8_lossy(&line)).to_owned(),
                Err(RecvTimeoutError::Timeout) if self.is_real() => {
                    self.attempt(|own| own.wait(0))?;
                    continue;
                }
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => break,
            };
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            say((!is_typed).then(|| secrets::hidden(&line).into()));
            match typed::read(self.session.transcript.spec.model, &line) {
                Ok(Typed::Quit) => break,
                Ok(typed) => self.attempt(|own| own.carry_out(typed))?,
                Err(problem) => self.refuse(&problem),
            }
        }
        Ok(self.mistakes)
    }

    fn is_real(&self) -> bool {
        !self.session.transcript.trace.timing.is_virtual
    }

    fn refuse(&mut self, problem: &str) {
        self.mistakes += 1;
        say([format!("  error: {}", secrets::hidden(problem))]);
    }

    /// A failure has been shown, and does not end the conversation.
    fn attempt(&mut self, act: impl FnOnce(&mut Self) -> Result<(), Halt>) -> Result<(), Halt> {
        match act(self) {
            Err(Halt::Failed) => self.is_lost = true,
            other => other?,
        }
        Ok(())
    }

    fn carry_out(&mut self, typed: Typed) -> Result<(), Halt> {
        let model = self.session.transcript.spec.model;
        match typed {
            Typed::Input(input) => match typing::stimulus(model, &mut self.session.transcript.trace.tokens, &input) {
                Ok(stimulus) => match self.send(&input, &stimulus) {
                    Err(Halt::Error(error)) => self.refuse(error.to_string().trim_start_matches("error: ")),
                    other => other?,
                },
                Err(problem) => self.refuse(&problem),
            },
            Typed::Reset => {
                self.session.reset()?;
                self.is_lost = false;
                self.await_events()?;
            }
            Typed::Wait(_) if !model.is_timed() => self.refuse("the model has no events and no clocks"),
            Typed::Wait(length) => self.wait(length)?,
            Typed::State => say([format!("  state {}", self.session.transcript.show_state())]),
            Typed::Help | Typed::Quit => {
                let inputs = model.sendable_inputs().iter().enumerate().map(|(at, input)| {
                    let fields = model.input_fields(at);
                    let fields =
                        fields.list().iter().map(|own| format!(" {}=<{}>", own.name, model.show_shape(&own.shape)));
                    format!("{}{}", input.name, String::from_iter(fields))
                });
                say(inputs.chain(HELP.map(String::from)).map(|line| format!("  {line}")));
            }
        }
        Ok(())
    }

    fn send(&mut self, input: &Message, stimulus: &Stimulus) -> Result<(), Halt> {
        for _ in 0..Limits::LAST_WAITS {
            if self.is_lost {
                let reply = self
                    .session
                    .send_unjudged(stimulus)?
                    .map(|own| own.map_or("no output".into(), |own| own.to_string()));
                let reply = reply.map_or_else(|cause| cause, |reply| format!("{reply}  [not judged]"));
                say(self
                    .tap
                    .take()
                    .iter()
                    .map(String::as_str)
                    .chain(reply.split('\n'))
                    .map(|line| format!("  {line}")));
                return Ok(());
            }
            self.session.catch_up();
            if !self.session.transcript.tester.allows(stimulus) {
                break;
            }
            // An event may come first.
            if let Some(judged) = self.session.send(stimulus)? {
                self.note(&judged);
                return self.await_events();
            }
        }
        let state = self.session.transcript.show_state();
        self.refuse(&format!("the model does not allow {input} in {state}, so it was not sent"));
        Ok(())
    }

    fn note(&mut self, judged: &Judged) {
        if matches!(judged, Judged::Unknown) {
            self.is_lost = true;
            say([format!("  {}; type `reset`", crate::run::why_unjudged(&self.session.transcript.tester))]);
        }
    }

    /// For those that are due.
    fn await_events(&mut self) -> Result<(), Halt> {
        for _ in 0..Limits::LAST_WAITS {
            self.session.catch_up();
            match self.session.transcript.tester.belief().map(|own| own.expectation()).filter(|_| !self.is_lost) {
                Some(Expectation::Surely(deadline)) => self.wait_once(deadline)?,
                _ => break,
            }
        }
        Ok(())
    }

    fn wait_once(&mut self, until: Time) -> Result<(), Halt> {
        let judged = self.session.wait(until)?;
        self.note(&judged);
        Ok(())
    }

    fn wait(&mut self, length: Time) -> Result<(), Halt> {
        self.session.catch_up();
        let until = self.session.transcript.now() + length;
        while !self.is_lost {
            self.wait_once(until)?;
            if self.session.transcript.now() >= until {
                break;
            }
        }
        Ok(())
    }
}

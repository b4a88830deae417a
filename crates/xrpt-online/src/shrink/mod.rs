//! Finds a short failing trace. Whatever it keeps was played to the SUT and failed before the judge.

mod bench;
mod script;
mod timed;

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;
use std::time::{Duration, Instant};

use bench::{Bench, Connect, Played, Stop};
use script::{Atlas, all_scripts, has_choices, rehearsed, replacements, script_of, size, unsteered};
use xrpt_artifact::Step;
use xrpt_limits::Limits;

use crate::interrupt;
use crate::report::{Reproduced, Shrunk};
use crate::spec::Spec;
use crate::transcript::Trace;

/// Searches for about as long as `limit` at most. Without `may_reset`, each script gets a fresh SUT.
pub(crate) fn shrink<'a>(
    spec: &'a Spec<'a>,
    failing: &Trace,
    connect: &'a Connect<'a>,
    may_reset: bool,
    limit: Duration,
) -> Shrunk {
    let deadline = Instant::now() + limit;
    let atlas = (!failing.has_happenings).then(|| Atlas::new(spec));
    let attempt = |afresh| {
        let bench = Bench::new(spec, connect, failing.timing);
        let Some(atlas) = &atlas else { return timed::shrink(spec, failing, bench, afresh, deadline) };
        let (best, script) = (failing.clone(), script_of(spec, failing));
        let mut search = Search { spec, bench, afresh, deadline, best, script, flaky: false, cleared: HashSet::new() };
        // Whenever the search stops, its best trace so far stands.
        let _ = search.minimise(atlas);
        Shrunk { reproduced: search.confirm(), trace: search.best }
    };
    let first = attempt(!may_reset);
    // The failure may lean on what earlier scripts left behind, which a reset does not clear.
    if may_reset && first.reproduced.failures == 0 && first.reproduced.runs > 0 { attempt(true) } else { first }
}

struct Search<'a> {
    spec: &'a Spec<'a>,
    bench: Bench<'a>,
    afresh: bool,
    deadline: Instant,
    best: Trace,
    /// `best`, as a script.
    script: Rc<Vec<Step>>,
    /// The SUT has been seen both to fail and to conform on the same steps.
    flaky: bool,
    /// Hashes of scripts that did not fail.
    cleared: HashSet<u64>,
}

impl Search<'_> {
    fn minimise(&mut self, atlas: &Atlas) -> Result<(), Stop> {
        self.flaky = matches!(self.bench.play_steps(&self.script, &self.best.tokens, true)?, Played::Conformed);
        let mut searched_below = usize::MAX;
        loop {
            let before = size(&self.script);
            self.cut_to_last_reset()?;
            self.take_shortcuts(atlas)?;
            self.drop_stretches()?;
            if self.script.len() == before.0 && self.script.len() < searched_below {
                searched_below = self.script.len();
                self.replace_steps()?;
                if self.script.len() == before.0 {
                    self.search_exhaustively()?;
                }
            }
            if self.script.len() == before.0 {
                self.simplify_values()?;
            }
            if size(&self.script) == before {
                return Ok(());
            }
        }
    }

    /// Also tries without the steps that change nothing, which a SUT with choices will not repeat as they were.
    fn cut_to_last_reset(&mut self) -> Result<(), Stop> {
        let script = self.script.clone();
        let resets = (0..script.len()).rev().filter(|&index| script[index] == Step::Reset);
        for start in resets.map(|index| index + 1).take(2).chain([0]) {
            let states: Vec<_> = rehearsed(self.spec, &script[start..]).collect();
            let changing = states.windows(2).filter(|pair| pair[0].0 != pair[1].0).map(|pair| &pair[0].1);
            if self.offer(changing.chain(script.last()))? || self.offer(&script[start..])? {
                break;
            }
        }
        Ok(())
    }

    /// Keeps the end of the script, and gets to where that starts by a shortest way.
    fn take_shortcuts(&mut self, atlas: &Atlas) -> Result<(), Stop> {
        let script = self.script.clone();
        let lengths = std::iter::successors(Some(1), |&kept| Some(kept + 1 + kept / 16));
        let lengths: HashSet<_> = lengths.take_while(|&kept| kept <= script.len()).collect();
        let states = (1..=script.len()).rev().zip(rehearsed(self.spec, script.iter()).map(|(state, _)| state));
        let starts: Vec<_> = states.filter(|(kept, _)| lengths.contains(kept)).collect();
        for (kept, state) in starts.into_iter().rev() {
            for way in atlas.ways_like(&state, if kept <= Limits::SHORT_SCRIPT { 8 } else { 0 }) {
                if way.len() + kept < self.script.len() {
                    self.offer(way.iter().chain(&script[script.len() - kept..]))?;
                }
            }
        }
        Ok(())
    }

    /// Long stretches first. A loop is a stretch, and steps that then become illegal go with it.
    fn drop_stretches(&mut self) -> Result<(), Stop> {
        let mut width = self.script.len().saturating_sub(1);
        while width > 0 {
            let mut start = 0;
            while start + width < self.script.len() {
                let script = self.script.clone();
                let rest = || script[..start].iter().chain(&script[start + width..]);
                if !(self.offer(rest())? || self.offer(&unsteered(self.spec, rest()))?) {
                    start += if script.len() <= Limits::SHORT_SCRIPT { 1 } else { width };
                }
            }
            width = if self.script.len() <= Limits::SHORT_SCRIPT {
                width.min(self.script.len()).saturating_sub(1)
            } else {
                width / 2
            };
        }
        Ok(())
    }

    /// One step may do the work of two, as a rollback does that of a savepoint and a return to it.
    fn replace_steps(&mut self) -> Result<(), Stop> {
        let (script, most) = (self.script.clone(), Limits::SHRINK_SCRIPTS[usize::from(self.afresh)] / 4);
        for shorter in replacements(self.spec, &script).take(most) {
            if self.offer(&shorter)? {
                break;
            }
        }
        Ok(())
    }

    /// Editing cannot find a failure that looks quite different. Where the model branches little, this does.
    fn search_exhaustively(&mut self) -> Result<(), Stop> {
        let longest = self.script.len().saturating_sub(1).min(Limits::SHORT_SCRIPT);
        for script in all_scripts(self.spec, longest, Limits::SHRINK_SCRIPTS[usize::from(self.afresh)]) {
            self.offer(&script[..script.len().min(self.script.len().saturating_sub(1))])?;
        }
        Ok(())
    }

    /// Moves each input value towards zero, by bisection.
    fn simplify_values(&mut self) -> Result<(), Stop> {
        let value_at =
            |script: &[Step], index: usize, slot: usize| script.get(index)?.taken()?.input.get(slot).copied();
        for index in 0..self.script.len() {
            for slot in 0.. {
                let Some(mut stride) = value_at(&self.script, index, slot) else { break };
                while stride != 0 {
                    let mut script = self.script.to_vec();
                    let Some(Step::Take(step)) = script.get_mut(index) else { break };
                    let Some(value) = step.input.get_mut(slot) else { break };
                    *value = value.saturating_sub(stride);
                    self.offer(&script)?;
                    stride /= 2;
                }
            }
        }
        Ok(())
    }

    /// Plays the steps if they could be an improvement, and says whether they were.
    fn offer<'s>(&mut self, steps: impl IntoIterator<Item = &'s Step>) -> Result<bool, Stop> {
        self.check_time()?;
        let script: Vec<_> = rehearsed(self.spec, steps).map(|(_, step)| step).collect();
        let mut hasher = DefaultHasher::new();
        script.hash(&mut hasher);
        if script.is_empty() || size(&script) >= size(&self.script) || !self.cleared.insert(hasher.finish()) {
            return Ok(false);
        }
        for _ in 0..Limits::SHRINK_TRIES {
            match self.bench.play_steps(&script, &self.best.tokens, self.afresh)? {
                Played::Failed(trace) => {
                    let script = script_of(self.spec, &trace);
                    if size(&script) < size(&self.script) {
                        (self.best, self.script) = (*trace, script);
                        return Ok(true);
                    }
                }
                Played::Conformed if !self.flaky => break,
                _ => self.check_time()?,
            }
        }
        Ok(false)
    }

    fn check_time(&self) -> Result<(), Stop> {
        if Instant::now() >= self.deadline || interrupt::requested() { Err(Stop) } else { Ok(()) }
    }

    fn confirm(&mut self) -> Reproduced {
        let chooses = self.flaky || has_choices(self.spec, &self.script);
        let mut tally = Reproduced::default();
        while tally.runs < Limits::SHRINK_CONFIRMATIONS[usize::from(chooses || tally.failures < tally.runs)]
            && !interrupt::requested()
            && (tally.runs == 0 || self.check_time().is_ok())
            && let Ok(played) = self.bench.play_steps(&self.script, &self.best.tokens, true)
        {
            tally.runs += 1;
            tally.failures += u32::from(matches!(played, Played::Failed(_)));
        }
        tally
    }
}

//! Shrinks a trace with waits or hidden state: drops inputs and waits, shortens waits, and makes values simpler.

use std::collections::HashSet;
use std::time::Instant;

use xrpt_limits::Limits;
use xrpt_zones::Time;

use super::bench::{Bench, Played, Stop};
use crate::interrupt;
use crate::report::{Reproduced, Shrunk};
use crate::schedule::{Item, perform, schedules};
use crate::spec::Spec;
use crate::transcript::Trace;

/// In real time, a wait is shortened to within this part of its length.
const PRECISION: Time = 16;

struct Search<'s, 'a> {
    spec: &'a Spec<'a>,
    bench: Bench<'a>,
    afresh: bool,
    deadline: Instant,
    /// Its tokens are those of every schedule.
    failing: &'s Trace,
    best: Trace,
    schedule: Vec<Item>,
    cleared: HashSet<Vec<Item>>,
    /// Where it has conformed as hoped, it would again.
    is_steady: bool,
}

pub(super) fn shrink<'a>(
    spec: &'a Spec<'a>,
    failing: &Trace,
    bench: Bench<'a>,
    afresh: bool,
    deadline: Instant,
) -> Shrunk {
    let schedule = schedules(spec.model, failing).pop().unwrap_or_default();
    let (best, cleared) = (failing.clone(), HashSet::new());
    let mut search = Search { spec, bench, afresh, deadline, failing, best, schedule, cleared, is_steady: false };
    // Whenever the search stops, its best trace so far stands.
    let _ = search.minimise();
    Shrunk { reproduced: search.confirm(), trace: search.best }
}

impl Search<'_, '_> {
    fn minimise(&mut self) -> Result<(), Stop> {
        // A SUT with own moves or hidden state may have made other choices although it gave the same replies.
        let can_hide = self.spec.model.no_input().is_some() || !self.spec.model.has_clocks();
        self.is_steady = !can_hide;
        self.is_steady &= self.offer(self.schedule.clone())?;
        loop {
            let before = self.schedule.clone();
            self.drop_stretches()?;
            self.shorten_pauses()?;
            self.simplify_values()?;
            if self.schedule == before {
                return Ok(());
            }
        }
    }

    /// Long stretches first, each with its pauses and then without them.
    fn drop_stretches(&mut self) -> Result<(), Stop> {
        let mut width = self.schedule.len() / 2;
        while width > 0 {
            let mut start = 0;
            while start + width < self.schedule.len() {
                let mut shorter = self.schedule.clone();
                let dropped =
                    shorter.drain(start..start + width).filter_map(|item| item.pause).reduce(Time::saturating_add);
                let mut as_long = shorter.clone();
                as_long[start].pause = dropped.into_iter().chain(shorter[start].pause).reduce(Time::saturating_add);
                if !(self.offer(shorter)? || self.offer(as_long)?) {
                    start += if self.schedule.len() <= Limits::SHORT_SCRIPT { 1 } else { width };
                }
            }
            width = if width <= 3 { width - 1 } else { width / 2 };
        }
        Ok(())
    }

    fn shorten_pauses(&mut self) -> Result<(), Stop> {
        for at in 0..self.schedule.len() {
            let with = |own: &Self, pause| {
                let mut schedule = own.schedule.clone();
                schedule.iter_mut().skip(at).take(1).for_each(|item| (item.pause, item.patience) = (pause, 0));
                schedule
            };
            let Some(mut long) = self.schedule.get(at).and_then(|item| item.pause) else { continue };
            if self.offer(with(self, None))? {
                continue;
            }
            let (mut short, precision) =
                (-1, if self.failing.timing.is_virtual { 1 } else { (long / PRECISION).max(Limits::LEAST_MARGIN) });
            while long - short > precision {
                let middle = short + (long - short) / 2;
                *(if self.offer(with(self, Some(middle)))? { &mut long } else { &mut short }) = middle;
            }
        }
        Ok(())
    }

    /// Moves each input value towards zero, by bisection.
    fn simplify_values(&mut self) -> Result<(), Stop> {
        let model = self.spec.model;
        for at in 0..self.schedule.len() {
            let Some(stimulus) = self.schedule.get(at).and_then(|item| item.stimulus.clone()) else { continue };
            let fields = model.input_fields(stimulus.input);
            let is_number = |cell: &usize| {
                fields.cells()[*cell].role == xrpt_model::data::CellRole::Scalar && fields.cells()[*cell].name.is_some()
            };
            for cell in (0..stimulus.params.len()).filter(is_number) {
                let ty = &fields.cells()[cell].ty;
                let mut stride = stimulus.params[cell].saturating_sub(0.clamp(ty.bounds().0, ty.bounds().1));
                while stride != 0 {
                    let mut schedule = self.schedule.clone();
                    let Some(own) = schedule.get_mut(at).and_then(|item| item.stimulus.as_mut()) else { break };
                    let value = own.params[cell].saturating_sub(stride);
                    if ty.contains(value)
                        && value.unsigned_abs() < std::mem::replace(&mut own.params[cell], value).unsigned_abs()
                    {
                        self.offer(schedule)?;
                    }
                    stride /= 2;
                }
            }
        }
        Ok(())
    }

    fn play(&mut self, schedule: &[Item], afresh: bool) -> Result<Played, Stop> {
        let failing = self.failing;
        self.bench
            .play(&|mut session| perform(&mut session, schedule, failing).map(|departure| departure.is_none()), afresh)
    }

    /// Plays the schedule, and keeps it if it fails.
    fn offer(&mut self, mut schedule: Vec<Item>) -> Result<bool, Stop> {
        let tries = if self.failing.timing.is_virtual { Limits::SHRINK_TRIES } else { 1 };
        for _ in 0..if self.cleared.insert(schedule.clone()) { tries } else { 0 } {
            if Instant::now() >= self.deadline || interrupt::requested() {
                return Err(Stop);
            }
            match self.play(&schedule, self.afresh)? {
                Played::Failed(trace) => {
                    schedule.retain(|item| item.stimulus.is_some() || item.pause.is_some());
                    (self.best, self.schedule) = (*trace, schedule);
                    return Ok(true);
                }
                Played::Conformed if self.is_steady => break,
                _ => {}
            }
        }
        Ok(false)
    }

    fn confirm(&mut self) -> Reproduced {
        let (mut tally, schedule) = (Reproduced::default(), self.schedule.clone());
        while tally.runs < Limits::SHRINK_CONFIRMATIONS[usize::from(tally.failures < tally.runs)]
            && !interrupt::requested()
            && (tally.runs == 0 || Instant::now() < self.deadline)
            && let Ok(played) = self.play(&schedule, true)
        {
            tally.runs += 1;
            tally.failures += u32::from(matches!(played, Played::Failed(_)));
        }
        tally
    }
}

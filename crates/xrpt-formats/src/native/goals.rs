//! Written goals: sequences, paths and named traps.

use indexmap::IndexSet;
use xrpt_model::{Expr, Flag, Goal, Model, Role, TransitionId, Trap, TrapId, Trigger};
use xrpt_source::{Diagnostic, Entry, Node};

use super::{Compiler, GOAL_KEYS, TRAP_KEYS, resolve};
use crate::written::{Remark, Visible, check_magnitude};
use crate::{WrittenGoal, limits};

impl Compiler<'_> {
    pub(super) fn goals<'a>(
        &mut self,
        root: &'a Node,
        goal_files: &'a [Node],
    ) -> Vec<(&'a Entry, Vec<Trap>, Vec<Remark>)> {
        let mut sections = vec![root.get("goals")];
        for file in goal_files {
            let record = self.reader.record(file, &["$schema", "goals"]);
            sections.push(record.and_then(|record| self.reader.required(record, "goals", &file.span)));
        }
        let (mut goals, mut names) = (Vec::new(), IndexSet::new());
        for section in sections {
            for entry in self.section(section, limits::TRAPS, "goals") {
                if entry.key == "transitions" {
                    self.reader.error::<()>(
                        &entry.key_span,
                        "`transitions` is the built-in default goal; choose another name",
                    );
                } else if !names.insert(&entry.key) {
                    self.reader.error::<()>(&entry.key_span, format!("there is already a goal `{}`", entry.key));
                }
                let mut remarks = Vec::new();
                goals.extend(self.traps(entry, &mut remarks).map(|traps| (entry, traps, remarks)));
            }
        }
        goals
    }

    pub(super) fn finish_goals(
        &mut self,
        goals: Vec<(&Entry, Vec<Trap>, Vec<Remark>)>,
        model: &Model,
    ) -> Vec<WrittenGoal> {
        let finish = |(entry, traps, remarks): (&Entry, _, _)| match Goal::new(&entry.key, traps, model) {
            Ok(goal) => Some(WrittenGoal { goal, span: entry.key_span.clone(), remarks }),
            Err(invalid) => self.reader.error(&entry.key_span, invalid.to_string()),
        };
        goals.into_iter().filter_map(finish).collect()
    }

    fn traps(&mut self, goal: &Entry, remarks: &mut Vec<Remark>) -> Option<Vec<Trap>> {
        let record = self.reader.record(&goal.value, GOAL_KEYS)?;
        let traps = match (record.get("sequence"), record.get("path"), record.get("traps")) {
            (Some(list), None, None) => self.chain(list, Flag::Covered, true)?,
            (None, Some(list), None) => self.chain(list, Flag::After, false)?,
            (None, None, Some(table)) => self.named_traps(table, remarks)?,
            _ => {
                let error = Diagnostic::error("a goal has exactly one of `sequence`, `path` and `traps`");
                return self.reader.report(error.at(goal.key_span.clone()));
            }
        };
        if traps.is_empty() { self.reader.error(&goal.key_span, "a goal needs at least one trap") } else { Some(traps) }
    }

    /// Traps `step1`, `step2`, ..., each tied by `link` to the one before. A transition hides a location of its name.
    fn chain(&mut self, list: &Node, link: fn(TrapId) -> Flag, with_locations: bool) -> Option<Vec<Trap>> {
        let steps = self.reader.list(list)?;
        if let Some(extra) = steps.get(limits::TRAPS) {
            return self.over_limit(&extra.span, limits::TRAPS, "traps");
        }
        let mut known = self.transitions.clone();
        known.extend(self.locations.iter().filter(|_| with_locations).cloned());
        let (what, mut visits) = (if with_locations { "transition or location" } else { "transition" }, None);
        let trap = |(index, node): (usize, _)| {
            let when = index.checked_sub(1).map_or(Expr::TRUE, |previous| Expr::Flag(link(TrapId::new(previous))));
            let (name, found) = (format!("step{}", index + 1), resolve(&mut self.reader, node, &known, what)?);
            if found < self.transitions.len() {
                return Some(Trap::new(name, Role::Required, TransitionId::new(found), when));
            }
            let location = self.locations.get_index_of(&known[found]).filter(|_| !self.reader.has_errors())?;
            let visits = visits.get_or_insert_with(|| self.model.visits())[location].iter();
            Some(Trap::any_of(
                name,
                Role::Required,
                visits.map(|visit| Trigger { when: when.clone(), ..*visit }).collect(),
            ))
        };
        every(steps.iter().enumerate().map(trap))
    }

    fn named_traps(&mut self, table: &Node, remarks: &mut Vec<Remark>) -> Option<Vec<Trap>> {
        let entries = self.section(Some(table), limits::TRAPS, "traps");
        let names: IndexSet<_> = entries.iter().map(|entry| entry.key.clone()).collect();
        every(TrapId::enumerate(entries).map(|(id, entry)| {
            let record = self.reader.record(&entry.value, TRAP_KEYS)?;
            let transition = self.reader.required(record, "transition", &entry.key_span)?;
            let transition =
                resolve(&mut self.reader, transition, &self.transitions, "transition").map(TransitionId::new)?;
            let when = match record.get("when") {
                Some(_) if self.work > limits::EXPANDED_MODEL => return None,
                Some(_) if self.unchecked.contains(&transition) => return None,
                Some(node) => {
                    let ((syntax, text), own) = (self.syntax(node)?, &self.model.transitions[transition]);
                    let clauses = self.scope(Visible::Traps(own, &names, id)).clauses(&syntax);
                    let clauses =
                        clauses.and_then(|all| check_magnitude(&self.model, own, &all.whole(), &syntax).map(|()| all));
                    let clauses = clauses.map_or_else(|problem| self.report(&text, problem), Some)?;
                    self.spend(clauses.work, &node.span)?;
                    let when = clauses.whole();
                    remarks.extend(self.vocabulary.has_data.then_some(Remark {
                        transition,
                        phrases: clauses.phrases,
                        uses: clauses.uses,
                    }));
                    when
                }
                None => Expr::TRUE,
            };
            Some(Trap::new(&entry.key, Role::Required, transition, when))
        }))
    }
}

/// All the traps or none, but every one is read so that each reports its errors.
fn every(traps: impl Iterator<Item = Option<Trap>>) -> Option<Vec<Trap>> {
    traps.collect::<Vec<_>>().into_iter().collect()
}

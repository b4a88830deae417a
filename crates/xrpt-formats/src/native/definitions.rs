//! The section `[definitions]`.

use xrpt_source::{Diagnostic, Entry, Node};

use super::Compiler;
use crate::expression::{self, Defined, FUNCTIONS, Form, Lowering, Names, Problem, Syntax};
use crate::limits;
use crate::written::Visible;

impl<'a> Compiler<'a> {
    pub(super) fn definitions(&mut self, section: Option<&'a Node>) {
        for entry in self.section(section, limits::VARIABLES, "definitions") {
            self.vocabulary.has_data = true;
            let Some((name, arguments)) = self.head(entry) else { continue };
            match self.syntax(&entry.value) {
                Some((body, text)) => {
                    self.definition_texts.insert(name.clone(), text);
                    self.vocabulary.definitions.insert(name, Defined { arguments, body });
                }
                None => drop(self.faulty.insert(name)),
            }
        }
        self.refuse_cycles();
        for name in Vec::from_iter(self.vocabulary.definitions.keys().cloned()) {
            if let Err(problem) = self.check(&name) {
                let (text, culprit) = (self.definition_texts[&name].clone(), problem.definition.clone());
                self.report::<()>(&text, problem);
                // Its uses would only repeat the error.
                self.drop_definition(culprit.as_ref().unwrap_or(&name));
            }
        }
    }

    fn drop_definition(&mut self, name: &str) {
        self.vocabulary.definitions.swap_remove(name);
        self.faulty.insert(name.into());
    }

    /// The name and the arguments in `has(k)`.
    fn head(&mut self, entry: &Entry) -> Option<(String, Vec<String>)> {
        let plain = |part: &Syntax| if let Form::Name(name) = &part.form { Some(name.clone()) } else { None };
        let head = expression::parse(&entry.key).ok().and_then(|head| match &head.form {
            Form::Name(name) | Form::Call(name) => {
                Some((name.clone(), head.parts.iter().map(plain).collect::<Option<Vec<_>>>()?))
            }
            _ => None,
        });
        let head =
            head.filter(|(name, arguments)| arguments.iter().chain([name]).all(|own| expression::is_identifier(own)));
        let Some((name, arguments)) = head else {
            let error =
                Diagnostic::error(format!("`{}` cannot name a definition", entry.key)).at(entry.key_span.clone());
            return self
                .reader
                .report(error.with_help("write a name, or one with arguments in quotes, as in \"has(k)\""));
        };
        let vocabulary = &self.vocabulary;
        let problem = match () {
            () if vocabulary.constants.contains_key(&name) => format!("`{name}` is already a constant"),
            () if vocabulary.variables.contains_key(&name) => format!("`{name}` is already a variable"),
            () if vocabulary.definitions.contains_key(&name) => format!("`{name}` is already a definition"),
            () if (1..arguments.len()).any(|at| arguments[..at].contains(&arguments[at])) => {
                "two arguments have the same name".into()
            }
            () => return Some((name, arguments)),
        };
        self.reader.error(&entry.key_span, problem)
    }

    /// The other definitions that `name` uses.
    fn used_by(&self, name: &str) -> Vec<String> {
        let Some(Defined { arguments, body }) = self.vocabulary.definitions.get(name) else { return Vec::new() };
        let is_argument = |own: &Syntax| matches!(&own.form, Form::Name(name) if arguments.contains(name));
        let free = body.free_names().into_iter().filter(|(_, own)| !is_argument(own));
        free.map(|own| own.0.to_owned()).filter(|own| self.vocabulary.definitions.contains_key(own)).collect()
    }

    /// Depth first, with a stack of its own.
    fn refuse_cycles(&mut self) {
        let mut finished = std::collections::HashSet::new();
        for first in Vec::from_iter(self.vocabulary.definitions.keys().cloned()) {
            let mut path = indexmap::IndexMap::from([(first.clone(), self.used_by(&first))]);
            while let Some((_, waiting)) = path.last_mut() {
                match waiting.pop() {
                    None => finished.extend(path.pop().map(|own| own.0)),
                    Some(next) if let Some(start) = path.get_index_of(&next) => {
                        let cycle =
                            Vec::from_iter(path.keys().skip(start).chain([&next]).map(String::as_str)).join(" -> ");
                        self.reader.error::<()>(
                            &self.definition_texts[&next].span,
                            format!("definitions cannot use themselves: {cycle}"),
                        );
                        self.drop_definition(&next);
                    }
                    Some(next) if !finished.contains(&next) => drop(path.insert(next.clone(), self.used_by(&next))),
                    Some(_) => {}
                }
            }
        }
    }

    /// With arguments, only its names can be checked until it is used.
    fn check(&mut self, name: &str) -> Result<(), Problem> {
        let Some(Defined { arguments, body }) = self.vocabulary.definitions.get(name) else { return Ok(()) };
        let scope = self.scope(Visible::State);
        if arguments.is_empty() && self.work <= limits::EXPANDED_MODEL {
            let mut lowering = Lowering::new(&scope);
            let (result, work) = (lowering.value(body).map(drop), lowering.gates.work);
            self.work += work;
            return result;
        }
        body.free_names().into_iter().try_for_each(|(name, own)| match &own.form {
            Form::Name(_) if arguments.iter().any(|argument| argument == name) || name.parse::<bool>().is_ok() => {
                Ok(())
            }
            Form::Name(_) => scope.lookup(name, own.place.clone(), true).map(drop),
            _ if FUNCTIONS.contains(&name) || scope.definition(name).is_some() => Ok(()),
            _ => {
                let unknown =
                    Problem::new(own.place.start..own.place.start + name.len(), format!("unknown function `{name}`"));
                Err(Problem { help: scope.suggest_function(name), ..unknown })
            }
        })
    }
}

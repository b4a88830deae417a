//! Reads model files into models and goals, and writes models as TOML and as pictures.
//!
//! Internal to xrpt: no stability promise. Knows nothing of analysis.

mod builder;
mod comments;
mod detect;
mod dot;
mod draw;
mod expression;
mod graphwalker;
mod limits;
mod native;
mod tidy;
pub mod written;

use detect::Parsed;
pub use dot::DotKind;
pub use draw::{draw_dot, draw_mermaid};
use xrpt_model::{Goal, Model};
use xrpt_source::{Diagnostic, Node, Reader, Source, Span};

/// A model with the goals written for it.
#[derive(Debug)]
pub struct Loaded {
    pub model: Model,
    pub goals: Vec<WrittenGoal>,
    /// Per transition.
    pub origins: Vec<Origin>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub struct WrittenGoal {
    pub goal: Goal,
    pub span: Span,
    remarks: Vec<written::Remark>,
}

/// Where the parts of a transition are written. A part that is absent points at the name.
#[derive(Clone, Debug)]
pub struct Origin {
    pub name: Span,
    pub to: Span,
    pub guard: Span,
    pub output: Span,
    pub values: Span,
    pub expect: Span,
    pub update: Span,
}

/// The files that make up one model.
#[derive(Clone, Copy, Debug)]
pub struct Files<'a> {
    /// One file, or several GraphWalker files that share states.
    pub models: &'a [Source],
    /// Their goals are added to the model's own.
    pub goals: &'a [Source],
    pub reading: &'a Reading,
}

/// What the user says about the files, beyond what is in them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    /// Replaces the start that the files name.
    pub start: Option<String>,
    pub dot_kind: Option<DotKind>,
    /// Reads DOT as xrpt 0.1 did.
    pub dot_legacy: bool,
    /// The GraphWalker variables that the SUT sets, each as `NAME` or `NAME=LOW..HIGH`.
    pub sut_sets: Vec<String>,
}

/// Loads a model from one file, with the goals in `goal_files` added to its own.
pub fn load(model: &Source, goal_files: &[Source]) -> Result<Loaded, Vec<Diagnostic>> {
    Files { models: std::slice::from_ref(model), goals: goal_files, reading: &Reading::default() }.load()
}

impl Files<'_> {
    /// An error holds every problem found.
    pub fn load(&self) -> Result<Loaded, Vec<Diagnostic>> {
        self.compile().map(|(loaded, ..)| loaded)
    }

    /// One TOML file that loads to the same model and goals, and the warnings.
    pub fn convert(&self) -> Result<(String, Vec<Diagnostic>), Vec<Diagnostic>> {
        let (Loaded { model, mut warnings, .. }, root, goal_trees) = self.compile()?;
        if let ([source], [], None) = (self.models, self.goals, &self.reading.start)
            && detect::is_toml(source)
        {
            // Its author's comments and layout are worth more than ours.
            return Ok((source.text().into(), warnings));
        }
        warnings.extend(self.models.iter().chain(self.goals).filter_map(comments::lost));
        let toml = tidy::toml(&root, &goal_trees);
        if let Some(null) = tidy::null_in_values(&root)
            && !load(&Source::new("", &toml), &[]).is_ok_and(|again| again.model.variables == model.variables)
        {
            let error = Diagnostic::error("TOML cannot write a collection that starts with a null in it");
            return Err(vec![
                error.at(null.span.clone()).with_help("keep the model in JSON, or start without the null"),
            ]);
        }
        Ok((toml, warnings))
    }

    /// The model with its document and those of the goal files.
    fn compile(&self) -> Result<(Loaded, Node, Vec<Node>), Vec<Diagnostic>> {
        let mut result = self.compile_text();
        // A wrongly guessed encoding is often the cause of the errors, so it is mentioned with them too.
        let (Ok((Loaded { warnings: diagnostics, .. }, ..)) | Err(diagnostics)) = &mut result;
        diagnostics.extend(self.models.iter().chain(self.goals).filter_map(Source::encoding_warning));
        result
    }

    fn compile_text(&self) -> Result<(Loaded, Node, Vec<Node>), Vec<Diagnostic>> {
        let goal_trees = self.goals.iter().map(detect::tree).collect::<Result<Vec<_>, _>>()?;
        let mut reader = Reader::default();
        let root = self.document(self.models.iter().map(detect::parse).collect::<Result<_, _>>()?, &mut reader);
        let (root, import_warnings) = reader.finish(root)?;
        let mut loaded = native::compile(&root, &goal_trees)?;
        loaded.warnings.extend(import_warnings);
        Ok((loaded, root, goal_trees))
    }

    /// The model in xrpt's own structure, with spans that point into the files.
    fn document(&self, files: Vec<Parsed>, reader: &mut Reader) -> Option<Node> {
        let mut diagrams = Vec::new();
        let Reading { dot_kind, dot_legacy, sut_sets, .. } = self.reading;
        for (file, source) in files.into_iter().zip(self.models) {
            let mut refuse = |flag, kind| {
                reader.report(Diagnostic::error(format!("{flag} is for {kind}, and {} is not one", source.name())))
            };
            match file {
                Parsed::Dot | Parsed::Native(_) if !sut_sets.is_empty() => {
                    return refuse("--sut-sets", "a GraphWalker model");
                }
                Parsed::GraphWalker(_) | Parsed::GraphMl | Parsed::Native(_) if dot_kind.is_some() || *dot_legacy => {
                    return refuse(if *dot_legacy { "--dot-legacy" } else { "--dot-kind" }, "a DOT file");
                }
                Parsed::GraphWalker(root) => diagrams.extend(graphwalker::read_json(&root, reader)),
                Parsed::GraphMl => diagrams.extend(graphwalker::read_graphml(source, reader)),
                _ if self.models.len() > 1 => {
                    let error = Diagnostic::error(format!("{} is not a GraphWalker model", source.name()));
                    return reader.report(error.with_help("only GraphWalker models can be spread over several files"));
                }
                Parsed::Dot => return dot::import(source, self.reading, reader),
                Parsed::Native(root) => return Some(builder::with_initial(root, self.reading.start.as_deref())),
            }
        }
        if reader.has_errors() { None } else { graphwalker::import(&diagrams, self.reading, reader) }
    }
}

//! `xrpt-offline mutate`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use xrpt_analyser::{Grade, Part, Score, Slip, Trial};
use xrpt_formats::Loaded;
use xrpt_model::counted;
use xrpt_plan::{Kind, Options};

use super::{GoalArgs, Jobs};
use crate::console::{self, Failure};
use crate::model_file::ModelArgs;
use crate::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  xrpt-offline mutate model.toml --goal boundaries
  xrpt-offline mutate model.toml --strategy random --steps 500";

const BRIEF: &str = "These are lower bounds: without --brief, some of the undecided may turn out caught or equivalent.";

/// Measure a goal: run its test against small slips in the model, and list those that it misses
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    goal: GoalArgs,
    /// How the test picks its inputs
    #[arg(long, default_value = "plan", value_parser = PossibleValuesParser::new(Kind::ALL.map(Kind::name)).map(kind))]
    strategy: Kind,
    /// Test for exactly N steps, starting again with new seeds if the goal is met sooner
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// Decides the test's and the mutants' choices
    #[arg(long, value_name = "N", default_value_t = Options::default().seed)]
    seed: u64,
    /// Only count the mutants that are surely caught. Examining the others takes far longer
    #[arg(long)]
    brief: bool,
    #[command(flatten)]
    jobs: Jobs,
}

fn kind(name: String) -> Kind {
    Kind::ALL.into_iter().find(|kind| kind.name() == name).unwrap_or_default()
}

impl Args {
    pub(super) fn run(self) -> Result<(), Failure> {
        let (loaded, limits, progress) = (self.model.load()?, self.jobs.limits(), Progress::new(false));
        let artifact = xrpt_analyser::analyze(&loaded.model, &self.goal.spec(&loaded), &limits, &progress)?;
        let options = Options { kind: self.strategy, seed: self.seed, ..Options::default() };
        let score = Trial { options, steps: self.steps, examine_survivors: !self.brief }
            .score(&artifact, &limits, &progress)?;
        let (listed, remark) =
            if self.brief { (Vec::new(), Some(BRIEF.into())) } else { (survivors(&loaded, &score), None) };
        console::print(listed.into_iter().chain(summary(&artifact.goal.name, &score)).chain(remark))
    }
}

/// In the order of the source.
fn survivors(loaded: &Loaded, score: &Score) -> Vec<String> {
    let place = |slip: &Slip| {
        let origin = &loaded.origins[slip.mutant.transition];
        let span = match slip.part {
            Part::Target => &origin.to,
            Part::Guard | Part::Timing => &origin.guard,
            Part::Update => &origin.update,
            Part::Output => &origin.output,
            Part::Values => &origin.values,
        };
        (span.source().name(), span.line())
    };
    let word = |grade| match grade {
        Grade::Missed => Some("survived"),
        Grade::Undecided => Some("undecided"),
        Grade::Caught | Grade::Equivalent => None,
    };
    let mut lines: Vec<_> =
        score.grades.iter().filter_map(|(mutant, grade)| Some((place(mutant), word(*grade)?, mutant))).collect();
    lines.sort_by_key(|(place, ..)| *place);
    lines.into_iter().map(|((file, line), word, mutant)| format!("{file}:{line}: {word}: {}", mutant.name)).collect()
}

fn summary(goal: &str, Score { steps, resets, grades }: &Score) -> [String; 2] {
    let count = |wanted| grades.iter().filter(|(_, grade)| *grade == wanted).count();
    let [caught, missed, undecided, equivalent] =
        [Grade::Caught, Grade::Missed, Grade::Undecided, Grade::Equivalent].map(count);
    // Rounded down, so that 100% means all.
    let permille = (1000 * caught).checked_div(caught + missed + undecided).unwrap_or(1000);
    [
        format!(
            "{}: {caught} caught, {missed} survived, {undecided} undecided, {equivalent} equivalent",
            counted(grades.len(), "mutant")
        ),
        format!(
            "goal {goal} catches {}.{}% of those not proved equivalent, in {} and {}",
            permille / 10,
            permille % 10,
            counted(*steps, "step"),
            counted(*resets, "reset")
        ),
    ]
}

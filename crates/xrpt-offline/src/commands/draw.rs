//! `xrpt-offline draw`.

use std::path::PathBuf;

use crate::console::Failure;
use crate::model_file::ModelArgs;

const EXAMPLES: &str = "\
Examples:
  xrpt-offline draw model.toml | dot -Tsvg -o model.svg
  xrpt-offline draw model.toml --format mermaid
  xrpt-offline draw model.toml -o model.mmd";

/// Write a picture of a model, for Graphviz or Mermaid
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The picture's language [default: mermaid for a .mmd or .mermaid file, or else dot]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Where to write it [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Dot,
    Mermaid,
}

impl Args {
    pub(super) fn run(self) -> Result<(), Failure> {
        let extension = self.output.as_ref().and_then(|path| path.extension()).unwrap_or_default().to_ascii_lowercase();
        let implied = if extension == "mmd" || extension == "mermaid" { Format::Mermaid } else { Format::Dot };
        let model = self.model.load()?.model;
        let picture = match self.format.unwrap_or(implied) {
            Format::Dot => xrpt_formats::draw_dot(&model),
            Format::Mermaid => xrpt_formats::draw_mermaid(&model),
        };
        self.model.write_derived(self.output.as_deref(), &picture)
    }
}

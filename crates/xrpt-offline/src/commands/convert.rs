//! `xrpt-offline convert`.

use std::path::PathBuf;

use crate::console::Failure;
use crate::model_file::ModelArgs;

const EXAMPLES: &str = "\
Examples:
  xrpt-offline convert mqtt.dot -o mqtt.toml
  xrpt-offline convert navigation.json checkout.json -o shop.toml
  xrpt-offline convert flow.graphml --start v_Home -o flow.toml";

/// Write a model as TOML, to keep editing it there
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// Where to write it [default: standard output]
    #[arg(long, short, value_name = "OUT.toml")]
    output: Option<PathBuf>,
}

impl Args {
    pub(super) fn run(self) -> Result<(), Failure> {
        self.model.write_derived(self.output.as_deref(), &self.model.convert()?)
    }
}

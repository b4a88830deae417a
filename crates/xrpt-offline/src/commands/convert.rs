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

#[cfg(test)]
mod tests {
    use clap::Parser;

    use crate::commands::Cli;

    #[test]
    fn converts_and_draws_but_never_over_the_model() {
        let folder = tempfile::Builder::new().prefix("my models").tempdir().unwrap();
        let path = |name: &str| folder.path().join(name).display().to_string();
        let run = |command, model, output| {
            Cli::parse_from(["xrpt-offline", command, &path(model), "--start", "b", "-o", &path(output)]).run()?;
            Ok::<_, super::Failure>(std::fs::read_to_string(path(output)).unwrap())
        };
        std::fs::write(path("M.DOT"), r#"digraph { a -> b [label="i/x"] b -> a [label="i/y"] }"#).unwrap();
        assert!(run("convert", "M.DOT", "m.toml").unwrap().starts_with("name = \"M\"\ninitial = \"b\"\n"));
        assert!(run("draw", "m.toml", "m.gv").unwrap().contains("s1 -> s0 [label=\"i / y\"]"));
        assert!(run("draw", "m.toml", "m.MMD").unwrap().contains("s1 -->|\"i / y\"| s0"));
        assert!(run("draw", "M.DOT", "M.DOT").unwrap_err().0[0].message.contains("it is an input"));
    }
}

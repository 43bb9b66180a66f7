//! The options that commands share.

use crate::output::tell;
use clap::Args;
use std::path::PathBuf;
use symtime::{Design, Input, LoadOptions, Params, Result, Setup, Study};
use symtime_core::Dimension;

#[derive(Args)]
pub struct LibraryArgs {
    /// A cell library; later ones replace earlier entries [default: the built-in one]
    #[arg(long = "lib", value_name = "FILE", help_heading = "Design")]
    libraries: Vec<PathBuf>,
}

impl LibraryArgs {
    pub fn options(&self) -> LoadOptions {
        let mut options = LoadOptions::default();
        options.libraries = self.libraries.iter().map(Input::file).collect();
        options
    }
}

#[derive(Args)]
pub struct DesignArgs {
    /// The netlist: structural Verilog or .bench
    #[arg(value_name = "NETLIST", required = true)]
    netlist: Vec<PathBuf>,
    #[command(flatten)]
    libraries: LibraryArgs,
    /// The top module
    #[arg(long, value_name = "NAME", help_heading = "Design")]
    top: Option<String>,
}

impl DesignArgs {
    pub fn load(&self) -> Result<Design> {
        let mut options = self.libraries.options();
        options.top.clone_from(&self.top);
        let design = Design::load(self.netlist.iter().map(Input::file), &options)?;
        design.warnings().iter().for_each(|warning| tell(&format!("warning: {warning}")));
        Ok(design)
    }
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("events").multiple(false))]
pub struct StudyArgs {
    #[command(flatten)]
    design: DesignArgs,
    /// The order of input and gate transitions, as in "a1+ o1- a3+"
    #[arg(long, value_name = "EVENTS", group = "events", help_heading = "Events")]
    order: Option<String>,
    /// The same, from a file
    #[arg(long, value_name = "FILE", group = "events", help_heading = "Events")]
    order_file: Option<PathBuf>,
    /// Input transitions with their times, as in "a1+@0 a3+@12.5"
    #[arg(long, value_name = "EVENTS", group = "events", help_heading = "Events")]
    stimulus: Option<String>,
    /// The same, from a file
    #[arg(long, value_name = "FILE", group = "events", help_heading = "Events")]
    stimulus_file: Option<PathBuf>,
    /// Initial values, as in "a6=1 q=0"
    #[arg(long, value_name = "VALUES", help_heading = "Events")]
    init: Vec<String>,
    /// End a stimulus's run at this time
    #[arg(long, value_name = "TIME", value_parser = parse_time, allow_hyphen_values = true, help_heading = "Events")]
    until: Option<f64>,
    /// End a stimulus's run after this many transitions
    #[arg(long, value_name = "N", help_heading = "Events")]
    max_events: Option<usize>,
    /// A number, a range LO..HI or ±5%, or an expression; NAME may hold * and ?
    #[arg(long, value_name = "NAME=VALUE", help_heading = "Symbols")]
    set: Vec<String>,
    /// Which parameters stay symbolic
    #[arg(long, value_name = "WHICH", default_value = "gate", help_heading = "Symbols")]
    params: Params,
}

fn parse_time(text: &str) -> Result<f64> {
    symtime_formats::syntax::parse_quantity(text, Dimension::Time)
}

impl StudyArgs {
    pub fn study(&self) -> Result<Study> {
        let input = |option: &str, text: &Option<String>, file: &Option<PathBuf>| {
            text.as_ref().map(|text| Input::text(option, text)).or(file.as_ref().map(Input::file))
        };
        let mut setup = Setup::default();
        setup.order = input("--order", &self.order, &self.order_file);
        setup.stimulus = input("--stimulus", &self.stimulus, &self.stimulus_file);
        setup.init = Some(self.init.join(" "));
        setup.set.clone_from(&self.set);
        (setup.params, setup.until, setup.max_events) = (self.params, self.until, self.max_events);
        if setup.order.is_some() && (self.until.is_some() || self.max_events.is_some()) {
            tell(
                "warning: an order says itself where it ends, so --until and --max-events do nothing",
            );
        }
        self.design.load()?.study(&setup)
    }
}

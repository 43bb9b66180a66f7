//! How long `cycle` takes on self-timed rings, from the netlist's text to the written result.

mod support;

use support::{processor_clock, wall_clock};
use symtime::{
    Answer, Budget, CycleOptions, Design, Format, Input, LoadOptions, Result, Ring, Setup,
};

const CELLS: &str = include_str!("../../../examples/rings/cells.toml");

fn measure(what: &str, ring: Ring, alpha: &str, keeper: &str) -> Result<()> {
    let start = (wall_clock(), processor_clock());
    let mut options = LoadOptions::default();
    options.libraries.push(Input::text("cells.toml", CELLS));
    let design = Design::load([Input::text("ring.v", ring.verilog())], &options)?;
    let setup = Setup::default().with_set("*.alpha?=alpha").with_set(format!("alpha={alpha}"));
    let study = design.study(&setup.with_set("*.Rk=Rk").with_set(format!("Rk={keeper}")))?;
    let cycle = study.cycle(&CycleOptions::default(), &Budget::default())?;
    cycle.write(Format::Json, &mut std::io::sink())?;
    let (wall, processor) = (wall_clock() - start.0, processor_clock() - start.1);
    let mode = cycle.mode().map(|mode| mode.to_string()).unwrap_or_default();
    println!("| {what} | {alpha} | {keeper} | {mode} | {wall:.2} | {processor:.2} |");
    Ok(())
}

fn main() -> Result<()> {
    println!(
        "| Stages, tokens | α | Rk | Mode | Time (s) | Processor (s) |\n|---|---|---|---|---|---|"
    );
    measure("64, 32 packed", Ring::packed(64, 32)?, "2", "4")?;
    measure("64, 32 packed", Ring::packed(64, 32)?, "20", "16")?;
    measure("64, 32 spread", Ring::spread(64, 32)?, "20", "4")?;
    measure("64, 20 spread", Ring::spread(64, 20)?, "20", "4")?;
    measure("8, 4: one range", Ring::packed(8, 4)?, "1..10", "4")?;
    measure("8, 4: one range", Ring::packed(8, 4)?, "1..10", "16")?;
    measure("8, 4: 50 × 50 map", Ring::packed(8, 4)?, "0.5..10", "1..20")
}

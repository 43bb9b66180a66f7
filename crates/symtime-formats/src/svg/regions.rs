//! A grid of cells over two axes, each coloured by its class.

use super::escaped;
use std::io::{self, Write};
use symtime_expr::sheet::short_number;

const LEFT: f64 = 64.0;
const TOP: f64 = 40.0;
const SIDE: f64 = 400.0;
const WIDTH: f64 = LEFT + SIDE + 270.0;
const HEIGHT: f64 = TOP + SIDE + 50.0;

pub struct Regions<'a> {
    pub title: &'a str,
    /// Across and up: each axis's label, and the evenly spaced values at the cells' centres.
    pub axes: [(&'a str, &'a [f64]); 2],
    /// The legend: names and colours.
    pub classes: &'a [(String, &'static str)],
    /// Each cell's class, row after row from the bottom.
    pub cells: &'a [usize],
}

/// Round values among `values`, each with its share of the way along the axis.
fn ticks(values: &[f64]) -> impl Iterator<Item = (f64, String)> {
    let (low, high, count) = (values[0], values[values.len() - 1], values.len() as f64);
    let decade = 10f64.powf(((high - low) / 8.0).log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|round| round * decade);
    let step = steps.find(|step| 8.0 * step >= high - low).unwrap_or(10.0 * decade);
    let round = (0..10).map(move |tick| ((low / step - 1e-9).ceil() + f64::from(tick)) * step);
    round.filter(move |&value| value <= high + 1e-9 * step).map(move |value| {
        ((0.5 + (count - 1.0) * (value - low) / (high - low)) / count, short_number(value, 10))
    })
}

impl Regions<'_> {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let (title, [(across, columns), (up, rows)]) = (escaped(self.title), self.axes);
        let (width, height) = (SIDE / columns.len() as f64, SIDE / rows.len() as f64);
        let (bottom, across, up) = (TOP + SIDE, escaped(across), escaped(up));
        writeln!(
            out,
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" font-family="sans-serif" font-size="12" fill="#222">
<title>{title}</title>
<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>
<text x="{LEFT}" y="24" font-size="14" font-weight="bold">{title}</text>
<g shape-rendering="crispEdges">"##
        )?;
        for (index, row) in self.cells.chunks(columns.len()).enumerate() {
            let (mut x, y) = (LEFT, bottom - height * (index + 1) as f64);
            for run in row.chunk_by(|a, b| a == b) {
                let (length, colour) = (width * run.len() as f64, self.classes[run[0]].1);
                writeln!(
                    out,
                    r#"<rect x="{x:.3}" y="{y:.3}" width="{length:.3}" height="{height:.3}" fill="{colour}"/>"#
                )?;
                x += length;
            }
        }
        writeln!(out, r#"</g><g text-anchor="middle">"#)?;
        for (share, label) in ticks(columns) {
            let (x, y) = (LEFT + SIDE * share, bottom + 18.0);
            writeln!(
                out,
                r##"<path d="M{x:.1} {bottom}v5" stroke="#555"/><text x="{x:.1}" y="{y}">{label}</text>"##
            )?;
        }
        writeln!(out, r#"<text x="{}" y="{}">{across}</text>"#, LEFT + SIDE / 2.0, bottom + 38.0)?;
        writeln!(
            out,
            r#"<text x="{}" y="18" transform="rotate(-90)">{up}</text>"#,
            -TOP - SIDE / 2.0
        )?;
        writeln!(out, r#"</g><g text-anchor="end">"#)?;
        for (share, label) in ticks(rows) {
            let (x, y) = (LEFT - 8.0, bottom - SIDE * share);
            writeln!(
                out,
                r##"<path d="M{LEFT} {y:.1}h-5" stroke="#555"/><text x="{x}" y="{y:.1}" dy="4">{label}</text>"##
            )?;
        }
        writeln!(out, "</g>")?;
        for (index, (name, colour)) in self.classes.iter().enumerate() {
            let (x, y, name) = (LEFT + SIDE + 16.0, TOP + 22.0 * index as f64, escaped(name));
            writeln!(
                out,
                r#"<rect x="{x}" y="{y}" width="14" height="14" fill="{colour}"/><text x="{x}" y="{y}" dx="20" dy="11">{name}</text>"#
            )?;
        }
        writeln!(out, "</svg>")
    }
}

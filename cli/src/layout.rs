//! `periphon layout`: list, show and convert.

use std::path::{Path, PathBuf};

use periphon_engine::{Layout, LayoutKind, Position, Renderer, Role};
use periphon_formats::{FileError, layout};
use serde_json::json;

use crate::coverage;
use crate::numbers::rounded;
use crate::output::check_is_no_input;
use crate::overrides::renderer_parser;
use crate::report::{self, Failure};

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// List the built-in layouts
    List,
    /// Show a layout's channels and where their speakers are
    Show {
        #[command(flatten)]
        layout: Source,
        /// Print JSON in place of a table
        #[arg(long)]
        json: bool,
        /// Also save a picture of how well the layout covers each direction
        #[arg(long, value_name = "FILE.png", value_parser = crate::plot::path)]
        plot: Option<PathBuf>,
        /// The renderer for that picture [default: vbap]
        #[arg(long, requires = "plot", ignore_case = true, value_parser = renderer_parser())]
        renderer: Option<Renderer>,
    },
    /// Write a layout as TOML, IEM JSON or CSV
    Convert {
        #[command(flatten)]
        layout: Source,
        /// The file to write: .toml, .json, .csv or .tsv
        #[arg(short, long, value_name = "OUT")]
        output: PathBuf,
    },
}

#[derive(Debug, clap::Args)]
pub(crate) struct Source {
    /// A built-in name, a layout file or a folder of WONDER files; several are joined in order
    #[arg(value_name = "LAYOUT", required = true)]
    names: Vec<String>,
}

/// The layout of one name, or of several joined, with a warning for what was left out of it.
pub(crate) fn open(names: &[impl AsRef<str>]) -> Result<Layout, FileError> {
    let parts = names.iter().map(|name| layout::open(name.as_ref(), Path::new("")));
    let mut parts = parts.collect::<Result<Vec<_>, _>>()?;
    let opened = if parts.len() == 1 { parts.remove(0) } else { layout::join("room", parts)? };
    opened.warnings.iter().for_each(report::warn);
    Ok(opened.layout)
}

/// Writes a layout, with a warning for what the format cannot hold.
pub(crate) fn save(it: &Layout, path: &Path) -> Result<(), FileError> {
    layout::save(it, path)?;
    layout::losses(it, path).iter().for_each(report::warn);
    Ok(())
}

pub(crate) fn run(command: Command) -> Result<(), Failure> {
    let text = match command {
        Command::List => list(),
        Command::Show { layout, json, plot, renderer } => {
            let layout = open(&layout.names)?;
            if let Some(path) = plot {
                coverage::save(&layout, renderer, &path)?;
            }
            if json { format!("{:#}", as_json(&layout)) } else { table(&layout) }
        }
        Command::Convert { layout, output } => {
            check_is_no_input(&output, &layout.names)?;
            return Ok(save(&open(&layout.names)?, &output)?);
        }
    };
    report::print(&text)
}

fn list() -> String {
    let row = |name: &str, channels: &str, what: &str| format!("{name:<15} {channels:>8}  {what}");
    let mut rows = vec![row("Name", "Channels", "Order")];
    for layout in Layout::built_in_names().filter_map(|name| Layout::built_in(name).ok()) {
        let names: Vec<&str> =
            layout.speakers().iter().map(|speaker| speaker.name.as_str()).collect();
        let what = match layout.kind() {
            LayoutKind::Ambisonic { order } => format!("B-format of order {order} (ACN, SN3D)"),
            _ => names.join(" "),
        };
        rows.push(row(layout.name(), &layout.channels().to_string(), &what));
    }
    rows.push(row("ring:N:RADIUS", "N", "from the front, counter-clockwise"));
    rows.push(row("line:N:SPACING", "N", "from left to right, 2 m in front"));
    rows.join("\n")
}

fn as_json(layout: &Layout) -> serde_json::Value {
    let speakers = layout.speakers().iter().map(|speaker| {
        let [x, y, z] = speaker.position.to_array().map(|metres| rounded(metres, 12));
        let (channel, name, role) = (speaker.channel, &speaker.name, speaker.role);
        json!({ "channel": channel, "name": name, "role": role, "x": x, "y": y, "z": z })
    });
    json!({ "name": layout.name(), "speakers": speakers.collect::<Vec<_>>() })
}

fn table(layout: &Layout) -> String {
    let names = layout.speakers().iter().map(|speaker| speaker.name.chars().count());
    let width = names.fold("Name".len(), usize::max);
    let row = |channel: &str, name: &str, role: &str, numbers: [String; 6]| {
        let numbers = numbers.map(|number| format!("{number:>10}")).concat();
        format!("{channel:>7}  {name:<width$}  {role:<9}{numbers}")
    };
    let titles = ["Azimuth", "Elevation", "Distance", "x", "y", "z"].map(String::from);
    let mut rows = vec![layout.name().to_owned(), row("Channel", "Name", "Role", titles)];
    for speaker in layout.speakers() {
        let [azimuth, elevation, distance] =
            Position::Cartesian(speaker.position).polar_coordinates();
        let [a, e] = [azimuth, elevation].map(|degrees| format!("{:.1}", rounded(degrees, 1)));
        let [d, x, y, z] = [distance, speaker.position.x, speaker.position.y, speaker.position.z]
            .map(|metres| format!("{:.3}", rounded(metres, 3)));
        let channel =
            if speaker.role == Role::Imaginary { "-".into() } else { speaker.channel.to_string() };
        let role = json!(speaker.role);
        rows.push(row(
            &channel,
            &speaker.name,
            role.as_str().unwrap_or_default(),
            [a, e, d, x, y, z],
        ));
    }
    rows.join("\n")
}

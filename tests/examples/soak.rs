//! Runs the random host over every class for a long time, and fails if the process grows.

const USAGE: &str = "\
usage: soak [--seconds N] [--seed N] [--bundles FOLDER] [--only TEXT]

  --seconds   how long it runs, half of it with editors [default: 3600]
  --seed      that of the first round; each round takes the next [default: 1]
  --bundles   the folder of the .clap and .vst3 bundles [default: bundles]
  --only      the classes whose titles hold this, as in 'Delay 16 (VST3)', with every step printed

Standard output has a line for each round, and standard error one for each class.";

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("{USAGE}\n\nIt needs Linux.");
}

#[cfg(target_os = "linux")]
fn main() -> std::process::ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let Some(soak) = soak::Soak::parse(&arguments) else {
        eprintln!("{USAGE}");
        return 2.into();
    };
    u8::from(!periphon_tests::screen::again(arguments, |screen| soak.run(screen))).into()
}

#[cfg(target_os = "linux")]
mod soak {
    use std::path::PathBuf;
    use std::time::Instant;

    use periphon_tests::census::{Census, EDITOR_LEAK_BYTES};
    use periphon_tests::random_host::{RandomHost, Tally};
    use periphon_tests::screen::Screen;

    const STEPS: usize = 40;
    /// What bounded caches, such as that of the built-in layouts, may still add after the warm-up.
    const HEAP_SLACK_BYTES: usize = 2_000_000;
    /// The share of each half in which those caches fill, and memory is not yet held against it.
    const WARM_UP_SHARE: f64 = 0.25;
    /// What fragmentation may add to that.
    const RESIDENT_SLACK_BYTES: usize = 64_000_000;

    pub(super) struct Soak {
        seconds: f64,
        seed: u64,
        bundles: PathBuf,
        only: Option<String>,
    }

    impl Soak {
        pub(super) fn parse(arguments: &[String]) -> Option<Self> {
            let mut soak = Self { seconds: 3600.0, seed: 1, bundles: "bundles".into(), only: None };
            for pair in arguments.chunks(2) {
                match (pair[0].as_str(), pair.get(1)?) {
                    ("--seconds", value) => soak.seconds = value.parse().ok()?,
                    ("--seed", value) => soak.seed = value.parse().ok()?,
                    ("--bundles", value) => soak.bundles = std::path::absolute(value).ok()?,
                    ("--only", value) => soak.only = Some(value.clone()),
                    _ => return None,
                }
            }
            Some(soak)
        }

        fn names(&self) -> Vec<String> {
            let files = std::fs::read_dir(&self.bundles).into_iter().flatten().flatten();
            let name = |file: std::fs::DirEntry| {
                Some(
                    file.file_name()
                        .to_str()?
                        .strip_prefix("Periphon ")?
                        .strip_suffix(".clap")?
                        .into(),
                )
            };
            let mut names: Vec<_> = files.filter_map(name).collect();
            assert!(!names.is_empty(), "{} holds no bundle", self.bundles.display());
            names.sort();
            names
        }

        /// Editors have their own half, so that what their libraries leak hides no other leak.
        pub(super) fn run(self, screen: &Screen) {
            let mut host = RandomHost::new(&self.bundles, self.names());
            host.only = self.only;
            println!("At the start: {}", Census::at_rest());
            let (start, mut seed) = (Instant::now(), self.seed);
            for (screen, end_seconds) in [(None, self.seconds / 2.0), (Some(screen), self.seconds)]
            {
                let mut first = None;
                let warm_seconds = end_seconds - (1.0 - WARM_UP_SHARE) * self.seconds / 2.0;
                for round in 1.. {
                    host.round(seed, STEPS, screen);
                    let (now, seconds) = (Census::at_rest(), start.elapsed().as_secs_f64());
                    let Tally { instances, blocks, openings } = host.tally;
                    assert!(instances > 0, "no class has such a title");
                    println!(
                        "{seconds:5.0} s, seed {seed}: {instances} instances, {blocks} blocks, \
                         {openings} editors; {now}"
                    );
                    first.take_if(|_| seconds < warm_seconds);
                    let (before, openings_before) = *first.get_or_insert((now, openings));
                    let known_bytes = (openings - openings_before) * EDITOR_LEAK_BYTES;
                    now.assert_no_growth(&before, HEAP_SLACK_BYTES + known_bytes);
                    let most_bytes = before.resident_bytes + RESIDENT_SLACK_BYTES + known_bytes;
                    assert!(now.resident_bytes <= most_bytes, "a leak: from {before} to {now}");
                    seed = seed.wrapping_add(1);
                    if round >= 2 && seconds >= end_seconds {
                        break;
                    }
                }
            }
            println!("No fault, and no growth but the known leak of each editor's window.");
        }
    }
}

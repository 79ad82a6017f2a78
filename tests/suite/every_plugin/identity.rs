//! What projects depend on: IDs, ports, ranges and the stored form of the state.

use std::collections::HashSet;
use std::fmt::Write as _;

use super::*;

/// The content of a file in `tests/stored`, and what to say if it is wrong. `found` is written
/// where a developer can compare or copy it.
fn stored(file: &str, found: &[u8]) -> (String, String) {
    let found_path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(file);
    std::fs::write(&found_path, found).unwrap();
    let content = std::fs::read_to_string(project_path("tests/stored").join(file));
    (
        content.unwrap_or_default(),
        format!("compare tests/stored/{file} with {}", found_path.display()),
    )
}

/// Ports and parameters as text. A parameter that an earlier class has in the same form is only counted.
fn describe(bundle: &Bundle) -> String {
    let mut text = String::new();
    let mut listed = HashSet::new();
    for class in bundle.classes() {
        let mut plugin = bundle.create(&class.name);
        let (inputs, outputs) = plugin.ports();
        let parameters = plugin.parameters().to_vec();
        let count = parameters.len();
        // An ID is a short hash of a name, so two can collide.
        assert_eq!(parameters.iter().map(|it| it.id).collect::<HashSet<_>>().len(), count);
        writeln!(
            text,
            "{} | {} | in {inputs:?} | out {outputs:?} | {count} parameters",
            class.name, class.id
        )
        .unwrap();
        for parameter in parameters {
            let points: Vec<f64> = if parameter.is_stepped() {
                (0..=parameter.max as u32).map(f64::from).collect()
            } else {
                vec![0.0, 0.5, 1.0]
            };
            let range: Vec<String> =
                points.iter().map(|&value| plugin.text_of(parameter.id, value)).collect();
            let default = plugin.text_of(parameter.id, parameter.default);
            let line = format!(
                "  {} | {} | {} | {default}\n",
                parameter.id,
                parameter.name,
                range.join(", ")
            );
            if listed.insert(line.clone()) {
                text += &line;
            }
        }
    }
    text
}

/// Projects depend on every line of these lists. New lines may be added; none may change.
#[test]
fn ids_and_ranges_are_the_stored_ones() {
    for name in &Bundle::names() {
        let file = format!("{}-parameters.txt", name.to_lowercase());
        let found = describe(&Bundle::open(name));
        let (stored, advice) = stored(&file, found.as_bytes());
        assert!(found.lines().eq(stored.lines()), "{advice}");
    }
}

/// The samples stand for users' projects, so they must load in every later release.
#[test]
fn the_stored_state_of_each_plugin_loads() {
    for name in Bundle::names() {
        let bundle = Bundle::open(&name);
        let create = || bundle.create(&bundle.classes()[0].name);
        let (mut scrambled, mut plugin) = (create(), create());
        scramble(&mut scrambled, 8);
        let file = format!("{}-state-1.json", name.to_lowercase());
        let (sample, advice) = stored(&file, &scrambled.save()[size_of::<u64>()..]);
        assert!(!sample.is_empty(), "{advice}");
        let (sample, defaults) = (State::from_json(sample.as_bytes()), values(&mut plugin));
        assert!(plugin.load(&sample.to_bytes()));
        let loaded = values(&mut plugin);
        assert!(loaded != defaults, "{file} was refused");
        for (id, value) in sample.document["params"].as_object().unwrap() {
            assert!(loaded.get(id).is_none_or(|it| it == value), "{file}: {id}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn vst3_has_the_stored_ids_and_buses_and_the_parameters_of_clap() {
    let mut found = String::new();
    for name in &Bundle::names() {
        let (clap, vst3) = (Bundle::open(name), periphon_tests::vst3::Bundle::open(name));
        for (class, id) in vst3.classes() {
            let mut plugin = vst3.create(&class);
            let (inputs, outputs) = plugin.ports();
            writeln!(found, "{class} | {id:032X} | in {inputs:?} | out {outputs:?}").unwrap();
            let list = |all: &[Parameter]| {
                all.iter().map(|it| (it.id, it.name.clone(), it.max)).collect::<Vec<_>>()
            };
            assert!(list(plugin.parameters()) == list(clap.create(&class).parameters()), "{class}");
        }
    }
    let (stored, advice) = stored("vst3-classes.txt", found.as_bytes());
    let is_chosen = |line: &&str| Bundle::names().iter().any(|name| line.contains(name));
    assert!(found.lines().eq(stored.lines().filter(is_chosen)), "{advice}");
}

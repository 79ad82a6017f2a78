//! What every class of every bundle must do. A plugin joins by having a folder in `plugins`.
//! `PERIPHON_PLUGIN=delay` picks one.

use std::collections::HashSet;
use std::fmt::Write as _;

use clack_extensions::params::ParamInfoFlags;
use periphon_tests::clap::{Bundle, Change, Instance, State};
use periphon_tests::signals::{energy, largest_difference, noise};
use periphon_tests::{allocations, project_path};
use serde_json::json;

/// Every plugin gets these notes, since an instrument is silent without them.
const CHORD: &[(usize, [u8; 3])] =
    &[(0, [0x90, 57, 100]), (301, [0x90, 64, 80]), (1777, [0x80, 57, 0])];

/// Calls `check` with a maker of instances, for each class.
fn for_each_class(check: impl Fn(&dyn Fn() -> Instance)) {
    for bundle in Bundle::names().iter().map(|name| Bundle::open(name)) {
        for class in bundle.classes() {
            println!("{}", class.name);
            check(&|| bundle.create(&class.name));
        }
    }
}

fn noise_on_every_input(plugin: &mut Instance, frames: usize) -> Vec<Vec<f32>> {
    (0..plugin.ports().0.iter().sum::<usize>().max(1))
        .map(|channel| noise(channel as u64, frames))
        .collect()
}

fn play(plugin: &mut Instance, inputs: &[Vec<f32>], changes: &[Change]) -> Vec<Vec<f32>> {
    plugin.on_audio_thread(|audio| audio.render_with_midi(inputs, changes, CHORD))
}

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

/// `count` random values, within `frames`, for the parameters that `filter` lets through.
fn storm(
    plugin: &Instance,
    seed: u64,
    count: usize,
    frames: usize,
    filter: fn(ParamInfoFlags) -> bool,
) -> Vec<Change> {
    let mut random = fastrand::Rng::with_seed(seed);
    let parameters: Vec<_> =
        plugin.parameters().iter().filter(|parameter| filter(parameter.flags)).collect();
    let change = |_| {
        let parameter = random.choice(&parameters).unwrap();
        let value = random.f64() * parameter.max;
        let value = if parameter.flags.contains(ParamInfoFlags::IS_STEPPED) {
            value.round()
        } else {
            value
        };
        Change {
            frame: random.usize(..frames),
            parameter: parameter.id,
            value,
            is_modulation: false,
        }
    };
    (0..count).map(change).collect()
}

fn scramble(plugin: &mut Instance, seed: u64) {
    plugin.apply(&storm(plugin, seed, 3 * plugin.parameters().len(), 1, |_| true));
}

fn values(plugin: &mut Instance) -> serde_json::Value {
    State::from_bytes(&plugin.save()).document["params"].take()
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
            let stepped = parameter.flags.contains(ParamInfoFlags::IS_STEPPED);
            let points: Vec<f64> = if stepped {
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

#[test]
fn bypass_gives_the_input_at_the_reported_latency() {
    for_each_class(|create| {
        let mut plugin = create();
        let switch =
            plugin.parameters().iter().find(|it| it.flags.contains(ParamInfoFlags::IS_BYPASS));
        let Some(name) = switch.map(|it| it.name.clone()) else { return };
        plugin.set(&name, "On");
        plugin.activate(44_100.0, 500);
        let (latency, has_inputs) = (plugin.latency(), !plugin.ports().0.is_empty());
        let inputs = noise_on_every_input(&mut plugin, latency + 1000);
        for (channel, output) in play(&mut plugin, &inputs, &[]).iter().enumerate() {
            let expected = if has_inputs { &inputs[channel][..1000] } else { &[0.0; 1000] };
            assert!(output[latency..] == *expected, "channel {channel}");
        }
    });
}

#[test]
fn nan_and_infinity_on_the_inputs_count_as_silence() {
    for_each_class(|create| {
        let render = |samples: [f32; 3]| {
            let mut plugin = create();
            plugin.activate(96_000.0, 512);
            let frames = plugin.latency() + 1000;
            let mut inputs = noise_on_every_input(&mut plugin, frames);
            inputs.iter_mut().for_each(|input| input[200..203].copy_from_slice(&samples));
            play(&mut plugin, &inputs, &[])
        };
        let spoiled = render([f32::NAN, f32::INFINITY, f32::NEG_INFINITY]);
        assert_eq!(largest_difference(&spoiled, &render([0.0; 3])), 0.0);
    });
}

#[test]
fn the_allocation_check_sees_into_the_bundle() {
    if !allocations::IS_COUNTED {
        return eprintln!("skipped: counting allocations needs glibc");
    }
    let bundle = Bundle::open(&Bundle::names()[0]);
    let mut plugin = bundle.create(&bundle.classes()[0].name);
    let number =
        plugin.parameters().iter().find(|it| !it.flags.contains(ParamInfoFlags::IS_STEPPED));
    let id = clack_host::prelude::ClapId::new(number.unwrap().id);
    let (parameters, handle) = plugin.extension::<clack_extensions::params::PluginParams>();
    // Both calls go straight into the bundle, and only the second builds a string there.
    assert_eq!(allocations::count(|| parameters.get_value(&handle, id)).1, 0);
    assert!(
        allocations::count(|| parameters.value_to_text(&handle, id, 0.3, &mut [0; 64]).is_ok()).1
            >= 2
    );
}

#[test]
fn a_storm_of_automation_modulation_and_states_allocates_nothing_and_stays_finite() {
    for_each_class(|create| {
        let mut other = create();
        scramble(&mut other, 1);
        let states = [other.save(), create().save()];
        let mut plugin = create();
        plugin.activate(48_000.0, 256);
        let inputs = noise_on_every_input(&mut plugin, 4096);
        let mut changes = storm(&plugin, 2, 1000, 4096, |_| true);
        let modulation =
            storm(&plugin, 3, 200, 4096, |flags| flags.contains(ParamInfoFlags::IS_MODULATABLE));
        changes.extend(modulation.iter().map(|&change| Change {
            is_modulation: true,
            value: -change.value,
            ..change
        }));
        for state in &states {
            let outputs = plugin.concurrently(
                |audio| audio.render_with_midi(&inputs, &changes, CHORD),
                |plugin| assert!(plugin.load(state)),
            );
            assert!(outputs.iter().flatten().all(|sample| sample.is_finite()));
            plugin.on_audio_thread(|audio| audio.reset());
        }
    });
}

#[test]
fn the_block_size_does_not_change_automated_output() {
    for_each_class(|create| {
        let render = |block_frames| {
            let mut plugin = create();
            plugin.set_offline();
            plugin.activate(48_000.0, block_frames);
            let frames = plugin.latency() + 2500;
            let inputs = noise_on_every_input(&mut plugin, frames);
            let changes =
                storm(&plugin, 4, 100, 2500, |flags| !flags.contains(ParamInfoFlags::IS_STEPPED));
            play(&mut plugin, &inputs, &changes)
        };
        let expected = render(128);
        assert!(expected.iter().any(|channel| energy(channel) > 0.0));
        for block_frames in [1, 735, 4096] {
            let difference = largest_difference(&render(block_frames), &expected);
            assert!(difference < 1e-6, "blocks of {block_frames} differ by {difference}");
        }
    });
}

#[test]
fn a_state_is_restored_whole_and_sounds_the_same_at_once() {
    for_each_class(|create| {
        let mut original = create();
        scramble(&mut original, 5);
        original.activate(48_000.0, 512);
        let mut copy = create();
        copy.activate(48_000.0, 512);
        assert!(copy.load(&original.save()));
        assert!(copy.save() == original.save());
        let inputs = noise_on_every_input(&mut copy, original.latency() + 2048);
        assert_eq!(
            largest_difference(&play(&mut copy, &inputs, &[]), &play(&mut original, &inputs, &[])),
            0.0
        );
    });
}

#[test]
fn parameters_that_a_state_lacks_return_to_their_defaults() {
    for_each_class(|create| {
        let mut plugin = create();
        let defaults = values(&mut plugin);
        scramble(&mut plugin, 6);
        assert!(values(&mut plugin) != defaults);
        let mut state = State::from_bytes(&plugin.save());
        state.document["params"] = json!({});
        state.document["fields"] = json!({});
        assert!(plugin.load(&state.to_bytes()));
        assert!(values(&mut plugin) == defaults);
    });
}

#[test]
fn a_bad_state_changes_nothing() {
    for bundle in Bundle::names().iter().map(|name| Bundle::open(name)) {
        let mut plugin = bundle.create(&bundle.classes()[0].name);
        let good = plugin.save();
        scramble(&mut plugin, 7);
        let before = plugin.save();

        for broken in [&[][..], &good[..5], &good[..good.len() / 2], &[0xff; 64]] {
            assert!(!plugin.load(broken));
            assert!(plugin.save() == before);
        }

        let set_every = |state: &mut State, value: serde_json::Value| {
            let kind = value.as_object().unwrap().keys().next().unwrap();
            let stored = state.document["params"].as_object_mut().unwrap().values_mut();
            stored
                .filter(|stored| stored.get(kind).is_some())
                .for_each(|stored| *stored = value.clone());
        };
        let edits: [&dyn Fn(&mut State); 7] = [
            &|state| state.settings["version"] = json!(1_000_000),
            &|state| state.settings["plugin"] = json!("another"),
            &|state| state.settings["content"] = json!({ "unheard of": 1 }),
            &|state| state.settings = json!(null),
            &|state| set_every(state, json!({ "f32": 1e30 })),
            &|state| set_every(state, json!({ "string": "unheard of" })),
            &|state| {
                state.document["params"]
                    .as_object_mut()
                    .unwrap()
                    .values_mut()
                    .for_each(|v| *v = json!({ "i32": 999 }))
            },
        ];
        for (index, edit) in edits.iter().enumerate() {
            let mut state = State::from_bytes(&good);
            edit(&mut state);
            if state.to_bytes() == State::from_bytes(&good).to_bytes() {
                // The plugin has no parameter of the kind that this edit spoils.
                continue;
            }
            plugin.load(&state.to_bytes());
            assert!(plugin.save() == before, "edit {index} was loaded");
        }
    }
}

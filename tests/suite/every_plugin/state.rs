//! A state is loaded whole, or not at all.

use serde_json::json;

use super::*;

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

/// States that are sound as JSON and must still be refused, each an edit of `good`.
fn unsound(good: &State) -> Vec<State> {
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
    let edited = edits.iter().map(|edit| {
        let mut state = good.clone();
        edit(&mut state);
        state
    });
    // A plugin may have no parameter of the kind that an edit spoils.
    edited.filter(|state| state != good).collect()
}

fn refuses_bad_states<P: Hosted>(create: &dyn Fn() -> P) {
    let [mut plugin, mut untouched] = [create(), create()];
    let good = plugin.save_json();
    for plugin in [&mut plugin, &mut untouched] {
        enliven(plugin);
        plugin.start(8000.0, 256, true);
    }
    let (before, block) = (plugin.save_json(), noise_block(&mut plugin, 256));
    assert!(before != good);
    let mut assert_unchanged = |plugin: &mut P, what: String| {
        assert!(plugin.save_json() == before, "{what} was loaded");
        let [heard, expected] =
            [plugin, &mut untouched].map(|it| it.on_audio_thread(|stream| stream.play(&block)));
        assert_eq!(largest_difference(&heard, &expected), 0.0, "{what} is heard");
    };

    let mut holed = good.clone();
    holed[good.len() / 2..][..16].fill(0);
    let cut = [0, 1, good.len() / 2, good.len() - 1].map(|length| &good[..length]);
    for (index, broken) in cut.into_iter().chain([&holed[..], &[0xff; 64], b"{}"]).enumerate() {
        assert!(!plugin.load_json(broken));
        assert_unchanged(&mut plugin, format!("broken state {index}"));
    }
    for (index, state) in unsound(&State::from_json(&good)).iter().enumerate() {
        assert!(!plugin.load_json(&state.to_json()), "edit {index} counts as loaded");
        assert_unchanged(&mut plugin, format!("edit {index}"));
    }
}

#[test]
fn a_bad_state_changes_neither_the_settings_nor_the_sound() {
    in_both_formats!(refuses_bad_states);
}

#[test]
fn a_clap_state_with_a_wrong_length_is_refused() {
    for bundle in Bundle::names().iter().map(|name| Bundle::open(name)) {
        let mut plugin = bundle.create(&bundle.classes()[0].name);
        let good = plugin.save();
        scramble(&mut plugin, 7);
        let before = plugin.save();
        for broken in [&[][..], &good[..5], &good[..good.len() / 2], &[0xff; 64]] {
            assert!(!plugin.load(broken));
            assert!(plugin.save() == before);
        }
    }
}

//! Takes a picture of an editor, in a CLAP host under a private X server.

const USAGE: &str = "\
usage: screenshot CLASS OUT.png [STEP]...     as in: screenshot 'Delay 16' delay.png noise

The steps run in order, with the editor open and the song playing:
  state=FILE        loads a state, as JSON
  'set=NAME=TEXT'   sets a host parameter
  noise, noise=N    plays noise on every input, or on the first N, from here on
  midi=144,60,100   sends a MIDI message
  size=W,H          resizes the window
  click=X,Y   drag=X,Y,X,Y   type=TEXT (then Enter)   wait=SECONDS
  shot=FILE         takes a picture on the way
  save=FILE         writes the state, as JSON";

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("{USAGE}\n\nIt needs Linux.");
}

#[cfg(target_os = "linux")]
fn main() -> std::process::ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [class, output, steps @ ..] = &arguments[..] else {
        eprintln!("{USAGE}");
        return 2.into();
    };
    let work = |screen: &_| {
        let bundle = periphon_tests::clap::Bundle::open(class.split(' ').next().unwrap_or(class));
        let mut plugin = bundle.create(&format!("Periphon {class}"));
        plugin.activate(48_000.0, 1024);
        plugin.set_transport(Some(Default::default()));
        let mut editor = plugin.open_editor(screen);
        editor.sound = vec![vec![0.0; 1024]];
        steps.iter().for_each(|step| run(&mut editor, step));
        screen.point_at([2790, 1790]);
        editor.wait(1.0);
        editor.picture().save(output.as_ref());
        editor.heard.iter().for_each(|event| println!("{event:?}"));
    };
    u8::from(!periphon_tests::screen::again(arguments.clone(), work)).into()
}

#[cfg(target_os = "linux")]
fn run(editor: &mut periphon_tests::clap::Editor<'_>, step: &str) {
    let (name, value) = step.split_once('=').unwrap_or((step, ""));
    let numbers: Vec<i16> = value.split(',').filter_map(|it| it.parse().ok()).collect();
    match (name, &numbers[..]) {
        ("state", _) => {
            let state =
                periphon_tests::clap::State::from_json(&std::fs::read(value).expect("a file"));
            assert!(editor.plugin.load(&state.to_bytes()), "the state was not loaded");
        }
        ("save", _) => std::fs::write(value, &editor.plugin.save()[8..]).expect("a file"),
        ("set", _) => {
            let (name, text) = value.split_once('=').expect("set=NAME=TEXT");
            editor.plugin.set(name, text);
        }
        ("noise", count) => {
            let inputs = editor.plugin.ports().0.iter().sum::<usize>().max(1);
            editor.sound =
                (0..count.first().map_or(inputs, |&it| it as usize)).map(pinkish_noise).collect();
        }
        ("midi", &[status, first, second]) => {
            let midi = [(0, [status, first, second].map(|it| it as u8))];
            editor
                .plugin
                .on_audio_thread(|audio| audio.render_with_midi(&[vec![0.0; 128]], &[], &midi));
        }
        ("size", &[width, height]) => editor.resize([width as u16, height as u16]),
        ("click", &[x, y]) => editor.click([x, y]),
        ("drag", &[x, y, to_x, to_y]) => editor.drag([x, y], [to_x, to_y]),
        ("type", _) => editor.type_text(&format!("{value}\n")),
        ("wait", _) => editor.wait(value.parse().expect("seconds")),
        ("shot", _) => {
            editor.wait(0.7);
            editor.picture().save(value.as_ref());
        }
        _ => panic!("`{step}` is no step\n{USAGE}"),
    }
}

/// White noise through three poles a decade apart, which fall by about 3 dB an octave together.
#[cfg(target_os = "linux")]
fn pinkish_noise(seed: usize) -> Vec<f32> {
    let mut poles = [(0.005f32, 0.0), (0.05, 0.0), (0.5, 0.0)];
    let mut filter = |white: f32| {
        let step = |(rate, state): &mut (f32, f32)| {
            *state += *rate * (white - *state);
            *state / rate.sqrt()
        };
        0.25 * poles.iter_mut().map(step).sum::<f32>()
    };
    periphon_tests::signals::noise(seed as u64, 96 * 1024).into_iter().map(&mut filter).collect()
}

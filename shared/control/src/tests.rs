use periphon_engine::console::{Console, Project, Section};
use periphon_engine::{Controls, DVec3, Position, Routing, TICK_SAMPLES};

use super::*;

const RATE: f64 = 48_000.0;

/// A front end with four objects, whose score leaves everything at its default.
struct Bench {
    dialects: Dialects,
    overlay: Overlay,
    project: Project,
    ends: (Sender, Receiver),
    schedule: Schedule,
    timebase: Timebase,
    time_samples: u64,
}

/// Words that are numbers become floats.
fn message(line: &str) -> Message {
    let (address, words) = line.split_once(' ').unwrap_or((line, ""));
    let argument = |word: &str| word.parse().map_or_else(|_| word.into(), Argument::Float);
    Message::new(address, words.split_whitespace().map(argument).collect::<Vec<_>>())
}

impl Bench {
    fn new() -> Self {
        let timebase = Timebase::new(RATE);
        timebase.observe(0, 0.0);
        Self {
            dialects: Dialects::new(4, 3),
            overlay: Overlay::new(4, 3),
            project: Project::default(),
            ends: mailbox(),
            schedule: Schedule::new(RATE, 4),
            timebase,
            time_samples: 0,
        }
    }

    fn send_at(&mut self, time: Option<f64>, line: &str) -> Result<Vec<Message>, Refusal> {
        let (scene, now) = (&self.overlay, self.time_samples as f64 / RATE);
        let known = Known { scene, project: &self.project, tracks_seat: false, now };
        let mut outcome = Outcome::default();
        self.dialects.handle(&Message { time, ..message(line) }, &known, &mut outcome)?;
        self.ends.0.send(&outcome.events).unwrap();
        for (_, edit) in &outcome.edits {
            edit.apply(&mut self.project, &|_| Ok(Vec::new()))?;
        }
        Ok(outcome.replies)
    }

    /// Sends each of the messages that semicolons part, and plays a tick.
    fn play(&mut self, lines: &str) -> Controls {
        for line in lines.split("; ").filter(|line| !line.is_empty()) {
            self.send_at(None, line).unwrap_or_else(|refusal| panic!("{line}: {refusal}"));
        }
        let mut controls = Controls::new(4);
        self.time_samples += TICK_SAMPLES as u64;
        self.overlay.follow(&controls);
        self.ends.1.collect(self.time_samples, &self.timebase, &mut self.schedule);
        self.schedule.advance(self.time_samples, &mut self.overlay);
        self.overlay.apply(&mut controls);
        controls
    }

    fn play_until(&mut self, seconds: f64) -> Controls {
        while ((self.time_samples + TICK_SAMPLES as u64) as f64) < seconds * RATE {
            self.play("");
        }
        self.play("")
    }

    fn point(&mut self, lines: &str, object: usize) -> DVec3 {
        self.play(lines).objects[object].position.point()
    }
}

#[track_caller]
fn assert_near(found: impl Into<DVec3>, expected: [f64; 3]) {
    let found = found.into();
    assert!(found.abs_diff_eq(expected.into(), 1e-4), "{found} is not {expected:?}");
}

fn bundle(tag: u64, elements: &[&[u8]]) -> Vec<u8> {
    let sized = elements.iter().flat_map(|it| [&(it.len() as u32).to_be_bytes()[..], it].concat());
    b"#bundle\0".iter().copied().chain(tag.to_be_bytes()).chain(sized).collect()
}

#[test]
fn a_packet_is_read_whole_or_not_at_all() {
    let one = message("/a 1 b").encode();
    let nested = bundle(0xF000_0000_8000_0000, &[&one, &bundle(1, &[&one])]);
    let times: Vec<_> = decode(&nested).unwrap().iter().map(|it| it.time).collect();
    assert_eq!(times, [Some(4_026_531_840.5); 2]);
    assert_eq!(decode(b"/old\0\0\0\0").unwrap(), [message("/old")]);
    let deep = (0..9).fold(one.clone(), |inner, _| bundle(1, &[&inner]));
    let arrays = [b"/a\0\0,", &[b'['; 9][..], &[b']'; 9], b"\0"].concat();
    let half = bundle(1, &[&one, &one[..9]]);
    for bad in [&deep[..], &arrays, &half, &nested[..nested.len() - 4], b"", b"a\0\0\0,\0\0\0"] {
        assert!(decode(bad).is_err(), "{bad:?}");
    }
    let many = vec![message("/adm/obj/1/xyz 1 2 3"); 100];
    let packets = encode_bundles(&many);
    assert!(packets.iter().all(|packet| packet.len() < 1500));
    assert_eq!(packets.iter().flat_map(|it| decode(it).unwrap()).collect::<Vec<_>>(), many);
}

#[test]
fn adm_clamps_scales_and_answers() {
    let mut bench = Bench::new();
    assert_near(bench.point("/adm/obj/1/aed 90 0 7", 0), [-1.0, 0.0, 0.0]);
    assert_near(bench.point("/adm/obj/1/z 0.5; /adm/obj/1/y -3", 0), [-1.0, -1.0, 0.5]);
    assert_near(bench.point("/adm/obj/1/xy 0.5 0; /adm/obj/*/dmax 10", 0), [5.0, 0.0, 5.0]);
    let controls = bench.play("/adm/obj/[23]/gain 0.25; /adm/obj/3/mute 1; /adm/obj/2/dref 0.2");
    let gains: Vec<f32> = controls.objects.iter().map(|it| it.gain as f32).collect();
    assert_eq!(gains, [1.0, 0.25, 0.0, 1.0]);
    assert!((controls.objects[1].attenuation.gain(4.0) - 0.5).abs() < 1e-6);
    bench.play("/adm/obj/4/name bee; /adm/obj/4/w 0.5; /adm/lis/ypr 10 120 0; /adm/env/change day");
    for line in [
        "/adm/obj/1/xyz 0.5 0 0.5",
        "/adm/obj/1/azim -90",
        "/adm/obj/2/gain 0.25",
        "/adm/obj/4/name bee",
        "/adm/obj/4/w 0.5",
        "/adm/lis/ypr 10 120 0",
        "/adm/env/change day",
    ] {
        assert_eq!(bench.send_at(None, &message(line).address), Ok(vec![message(line)]));
    }
    assert_eq!(bench.send_at(None, "/adm/obj/*/{x,y}").unwrap().len(), 8);
    bench.dialects.options.offset = 16;
    assert_near(bench.point("/adm/obj/18/xyz 0 -0.1 0", 1), [0.0, -1.0, 0.0]);
    let refusal = bench.send_at(None, "/adm/obj/2/x 0").unwrap_err();
    assert_eq!(refusal.to_string(), "there is no object 2; give 17 to 20");
}

#[test]
fn adm_tells_the_reference_in_force_and_keeps_the_listener_in_the_objects_room() {
    let mut bench = Bench::new();
    bench.dialects.options.adm_size = 4.0;
    assert_eq!(bench.play("/adm/obj/1/aed 0 0 1").objects[0].attenuation.gain(4.0), 0.25);
    assert_eq!(bench.send_at(None, "/adm/obj/1/dref"), Ok(vec![message("/adm/obj/1/dref 0.25")]));
    assert_near(
        bench.play("/adm/obj/1/dmax 10; /adm/lis/xyz 0 1 0").listener.position,
        [0., 4., 0.],
    );
    assert_eq!(bench.send_at(None, "/adm/obj/1/dref"), Ok(vec![message("/adm/obj/1/dref 1")]));
    let controls = bench.play("/adm/obj/*/dmax 10; /adm/obj/1/xyz 0 0.5 0; /adm/lis/xyz 0 0.5 0");
    assert_near(controls.listener.position, controls.objects[0].position.point().into());
    assert_eq!(bench.send_at(None, "/adm/lis/xyz"), Ok(vec![message("/adm/lis/xyz 0 0.5 0")]));
}

#[test]
fn with_a_dref_of_1_the_level_is_constant_in_the_whole_cube_even_after_a_release() {
    let mut bench = Bench::new();
    bench.play("/adm/obj/1/dmax 10");
    for place in ["xyz -1 1 0", "xyz 1 1 1", "aed 20 0 1"] {
        bench.overlay.release();
        let object = bench.play(&format!("/adm/obj/1/{place}")).objects[0];
        let metres = object.position.point().length();
        assert!(metres > 9.99 && (object.attenuation.gain(metres) - 1.0).abs() < 1e-6, "{place}");
        assert!(object.attenuation.gain(2.0 * metres) < 0.51);
    }
}

#[test]
fn every_knob_has_an_address_that_sets_it_and_tells_it() {
    let console = Console::new(4, 3);
    for section in console.sections() {
        let mut bench = Bench::new();
        assert!(console.knobs(section).count() <= 128, "the overlay's masks are too narrow");
        for knob in console.knobs(section).describe() {
            let id = format!("{}{}", section.prefixes()[0], knob.key);
            let (address, value) =
                (format!("/periphon/{}", id.replace('.', "/")), knob.scale.at_travel(0.75));
            bench.play(&format!("{address} {value}"));
            bench.play("");
            let found = read_back(&knob, &bench.send_at(None, &address).unwrap()[0]);
            assert!((found - value).abs() <= 1e-6 * value.abs(), "{address}: {found}");
        }
    }

    fn read_back(knob: &periphon_engine::knobs::Knob, reply: &Message) -> f64 {
        dialects::read_value(knob, reply).unwrap()
    }
}

#[test]
fn chains_and_gain_vectors_are_edited() {
    let mut bench = Bench::new();
    let controls = bench.play("/periphon/object/2/gains 1 1 1; /periphon/object/2/gains 0 0.5");
    assert_eq!(controls.objects[1].routing, Routing::Vector);
    assert_eq!(controls.vectors.get(1), [0.0, 0.5]);
    bench.play("/periphon/speaker/*/chain/add gain; /periphon/speaker/2/chain/add delay");
    bench.play("/periphon/speaker/2/chain/2/ms 12.5; /periphon/speaker/2/chain/1/remove");
    for line in ["/periphon/speaker/2/chain delay", "/periphon/speaker/2/chain/1/ms 12.5"] {
        assert_eq!(bench.send_at(None, &message(line).address), Ok(vec![message(line)]));
    }
    let refusal = bench.send_at(None, "/periphon/speaker/1/chain/1/ms 1").unwrap_err();
    assert!(refusal.to_string().starts_with("`gain` has no `ms`; it has"), "{refusal}");
}

#[test]
fn wonder_counts_from_zero_and_moves_in_time() {
    let mut bench = Bench::new();
    bench.play("/WONDER/source/position 1 0 2; /WONDER/source/position 1 40 2 1 0.2");
    assert_near(bench.play_until(0.2).objects[1].position.point(), [0.0, 2.0, 0.0]);
    let x = bench.play_until(0.6).objects[1].position.point().x;
    assert!((x - 16.0).abs() < 0.11, "{x}");
    assert_near(bench.play_until(1.3).objects[1].position.point(), [40.0, 2.0, 0.0]);
    assert_near(bench.point("/CoRGII/source/pos 0 1 2 3", 0), [1.0, 2.0, 3.0]);
    bench.play("/WONDER/source/groupID 0 1; /WONDER/group/position 1 5 5");
    assert_near(bench.point("/WONDER/group/position 1 6 3", 0), [2.0, 0.0, 3.0]);
    let led = "/WONDER/source/position 0 3 0; /WONDER/group/position 1 7 3";
    assert_near(bench.point(led, 0), [3.0, 0.0, 0.0]);
    // A wave that travels towards -y comes from the front.
    let controls = bench.play("/WONDER/source/type 0 0; /WONDER/source/angle 0 -90");
    assert!(controls.objects[0].wave.plane);
    assert_near(controls.objects[0].position.point(), [0.0, 3.0, 0.0]);
    assert_eq!(bench.play("/WONDER/source/deactivate 0").objects[0].gain, 0.0);
}

#[test]
fn trackers_agree_on_each_axis_and_are_recentred() {
    let (w, s) = (15f64.to_radians().cos(), 15f64.to_radians().sin());
    let angles = |bench: &mut Bench, lines: &str| {
        let head = bench.play(lines).listener;
        [head.yaw, head.pitch, head.roll]
    };
    let (left, up, right) = ([30.0, 0.0, 0.0], [0.0, 30.0, 0.0], [0.0, 0.0, 30.0]);
    for (lines, expected) in [
        ("/yaw 30".into(), left),
        (format!("/quaternion {w} 0 0 {s}"), left),
        (format!("/quaternion {w} 0 -{s} 0"), up),
        (format!("/SceneRotator/quaternions {w} {s} 0 0"), right),
        (format!("/bridge/quat {w} 0 {s} 0"), left),
        (format!("/bridge/quat {w} {s} 0 0"), up),
        (format!("/bridge/quat {w} 0 0 -{s}"), right),
        (format!("/periphon/tracker/preset iem; /quaternion {w} 0 0 -{s}"), left),
        (format!("/periphon/tracker/preset compass; /quaternion {w} 0 {s} 0"), up),
        ("/periphon/tracker/preset sparta; /SceneRotator/ypr 0 -30 0".into(), up),
        ("/periphon/tracker/invert_roll 1; /ypr 0 0 -30".into(), right),
        ("/ypr 170 20 0; /periphon/tracker/recentre; /ypr -160 20 0".into(), left),
        ("/ypr 170 20 0; /periphon/tracker/recentre; /ypr 170 50 0".into(), up),
    ] {
        assert_near(angles(&mut Bench::new(), &lines), expected);
    }
    let controls = Bench::new().play("/ypr 9 0 0; /periphon/tracker/target seat; /ypr 5 0 0");
    assert_eq!((controls.seat.yaw, controls.listener.yaw), (5.0, 0.0));
}

#[test]
fn a_timed_jump_weighs_its_first_tick_by_its_sample() {
    for sample in [1280, 1300, 1407] {
        let mut bench = Bench::new();
        for line in ["/periphon/object/1/x 1", "/periphon/object/1/y 2", "/adm/obj/2/gain 0.5"] {
            bench.send_at(Some(f64::from(sample) / RATE), line).unwrap();
        }
        assert_eq!(bench.play_until(1279.0 / RATE).objects[0].position, Position::default());
        let (controls, share) = (bench.play(""), f64::from(1408 - sample) / 128.0);
        assert_near(controls.objects[0].position.point(), [share, 1.0 + share, 0.0]);
        assert!((controls.objects[1].gain - (1.0 - 0.5 * share)).abs() < 1e-9);
        assert_near(bench.point("", 0), [1.0, 2.0, 0.0]);
    }
}

#[test]
fn a_flood_keeps_the_latest_values_and_the_timed_queue_reports_overflow() {
    let mut bench = Bench::new();
    for step in 0..40_000 {
        bench.send_at(None, &format!("/periphon/object/{}/xyz {step} 0 0", 1 + step % 2)).unwrap();
    }
    assert!(bench.ends.0.with_pending(<[_]>::len) < 600);
    assert_near(bench.point("/periphon/object/1/y 1", 0), [39_998.0, 1.0, 0.0]);
    let change =
        Change::Knob { section: Section::Master, knob: 0, value: -6.0, blend: Blend::Level };
    let later = Event { change, due: Due::Time(0.1), seconds: 0.0 };
    assert_eq!(bench.ends.0.send(&vec![later; MOST_WAITING_EVENTS]), Ok(()));
    assert_near(bench.point("/periphon/object/2/x 7", 1), [7.0, 0.0, 0.0]);
    assert_eq!(bench.ends.0.send(&[later]), Err(Overflow));
    assert!((bench.play_until(0.11).master_gain - 0.501).abs() < 1e-3);
    assert_eq!(bench.ends.0.send(&[later]), Ok(()));
}

#[test]
fn damaged_packets_do_no_harm() {
    let seeds = [
        "/adm/obj/*/{aed,dmax} 30 10 0.5",
        "/periphon/object/1/xyz 1 2 3 0.5",
        "/periphon/*/?/* 1 1 1 1",
        "/periphon/object/2/chain/add delay",
        "/periphon/object/2/chain/1/ms 3",
        "/WONDER/source/position 0 1 2 1 1",
        "/quaternion 1 0 0 0",
        "/adm/obj/[1-3]/*",
    ]
    .map(|line| message(line).encode());
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..1500 {
        let mut packet = bundle(1, &[(); 3].map(|()| &seeds[random.usize(..seeds.len())][..]));
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..packet.len());
            packet[at] = random.choice([0, 0x7f, 0xff, b'*', b'd', random.clone().u8(..)]).unwrap();
        }
        exercise(&packet);
    }
}

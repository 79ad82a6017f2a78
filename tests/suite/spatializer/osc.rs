//! What only this host can tell of OSC: that the audio thread allocates nothing for it, and that
//! nothing is left of it after deactivation. `tests/python/test_osc.py` has the rest.

use std::net::UdpSocket;
use std::time::Duration;

use periphon_control::{Argument, Message};

use super::*;

#[test]
fn osc_allocates_nothing_on_the_audio_thread_and_outlasts_a_restart() {
    let bind = || UdpSocket::bind("127.0.0.1:0").unwrap();
    let (address, client) = (bind().local_addr().unwrap(), bind());
    client.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
    let mut plugin = spatializer(" 16");
    load_edited(&mut plugin, |it| it["osc"] = json!({ "receive": true, "listen": address }));
    for (path, values) in [
        ("/adm/obj/*/dmax", &[2.0f32][..]),
        ("/periphon/object/1/aed", &[0.0, 0.0, 2.0, 0.01]),
        ("/periphon/object/2/gains", &[0.0, 0.0, 0.0, 0.5]),
        ("/periphon/master/gain", &[-6.0206, 0.01]),
        ("/periphon/master/gain", &[]),
    ] {
        let arguments: Vec<Argument> = values.iter().map(|&value| value.into()).collect();
        client.send_to(&Message::new(path, arguments).encode(), address).unwrap();
    }
    client.recv(&mut [0; 64]).unwrap();
    bounce(&mut plugin, 1);
    plugin.deactivate();
    drop(UdpSocket::bind(address).expect("the port is free"));
    #[cfg(target_os = "linux")]
    wait_for_no_osc_threads();
    plugin.activate(48_000.0, 512);
    assert_gains(&mut plugin, 1, &[(CENTRE, 0.5)]);
    assert_gains(&mut plugin, 2, &[(LFE, 0.25)]);
}

#[cfg(target_os = "linux")]
#[test]
fn the_page_opens_a_port_and_gives_parameters_back() {
    periphon_tests::screen::alone(|screen| {
        let bind = || UdpSocket::bind("127.0.0.1:0").unwrap();
        let (address, client) = (bind().local_addr().unwrap(), bind());
        client.set_read_timeout(Some(Duration::from_millis(50))).unwrap();
        let mut plugin = spatializer(" 16");
        load_edited(&mut plugin, |it| it["osc"] = json!({ "listen": "" }));
        let mut editor = plugin.open_editor(screen);
        let [page, listen_on, receive, release] = [[645, 20], [260, 120], [175, 93], [1145, 67]];
        for place in [page, listen_on] {
            editor.click(place);
            editor.wait(0.3);
        }
        editor.type_text(&format!("{}\n", address.port()));
        editor.wait(0.3);
        editor.click(receive);
        editor.wait_until("the plugin answers", |_| {
            for arguments in [vec![Argument::Float(-30.0)], Vec::new()] {
                let message = Message::new("/periphon/object/1/azimuth", arguments);
                client.send_to(&message.encode(), address).unwrap();
            }
            client.recv(&mut [0; 64]).is_ok()
        });
        assert_gains(editor.plugin, 1, &[(RIGHT, 1.0)]);
        editor.wait_until("the host is in charge again", |it| {
            it.click(release);
            periphon_tests::signals::energy(&bounce(it.plugin, 1)[RIGHT]) == 0.0
        });
        assert_gains(editor.plugin, 1, &[(LEFT, 1.0)]);
    });
}

/// A thread that has been joined stays listed for a moment.
#[cfg(target_os = "linux")]
fn wait_for_no_osc_threads() {
    let is_osc = |task: std::fs::DirEntry| {
        std::fs::read_to_string(task.path().join("comm")).is_ok_and(|it| it.contains("-osc"))
    };
    for _ in 0..2000 {
        if !std::fs::read_dir("/proc/self/task").unwrap().flatten().any(is_osc) {
            return;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    panic!("an OSC thread is left");
}

//! The `[air]`, `[room]`, `[shoebox]` and `[[wall]]` tables, and an object's propagation keys.

use periphon_engine::{
    Acoustics, Air, Material, Propagation, Room, RoomPreset, Shoebox, Wall, Walls,
};
use serde::{Deserialize, Serialize};

use super::surface::Surface;
use super::{Object, Scene};
use crate::toml_text::{Fault, whole};

/// Declares a table whose keys replace those of some settings, where they are written.
macro_rules! table {
    ($(#[$help:meta])* $name:ident for $target:ty {
        $($(#[$attribute:meta])* $key:ident: $type:ty,)*
    } and { $($own:ident: $own_type:ty,)* }) => {
        $(#[$help])*
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub(super) struct $name {
            $($own: Option<$own_type>,)*
            $($(#[$attribute])* $key: Option<$type>,)*
        }

        impl $name {
            fn apply(&self, target: &mut $target) {
                $(target.$key = self.$key.unwrap_or(target.$key);)*
            }

            /// What takes `base` to `settings`.
            fn between(base: &$target, settings: &$target) -> Self {
                Self {
                    $($own: None,)*
                    $($key: Some(settings.$key).filter(|value| *value != base.$key),)*
                }
            }
        }
    };
}

table! {
    /// Writing it switches absorption on.
    AirTable for Air { absorption: bool, temperature: f64, humidity: f64, } and {}
}

table! {
    /// Writing it switches the room on.
    RoomTable for Room {
        enabled: bool, level_db: f64, treble_db: f64, decay_seconds: f64, treble_ratio: f64,
        reflections_db: f64, reflections_delay_ms: f64, reverb_db: f64, reverb_delay_ms: f64,
        diffusion: f64, density: f64, treble_hz: f64, roll_off: f64,
    } and { preset: RoomPreset, }
}

table! {
    /// Writing it switches the shoebox on.
    ShoeboxTable for Shoebox {
        enabled: bool, #[serde(deserialize_with = "whole")] order: u32,
        width: f64, depth: f64, height: f64, x: f64, y: f64, floor_z: f64,
    } and {
        material: Surface, left: Surface, right: Surface, back: Surface, front: Surface,
        floor: Surface, ceiling: Surface,
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WallTable {
    x1: f64,
    y1: f64,
    x2: f64,
    y2: f64,
    top: Option<f64>,
    material: Option<Material>,
    absorption: Option<Surface>,
    transmission_db: Option<f64>,
}

impl WallTable {
    fn wall(&self) -> Wall {
        let mut wall = Wall::default();
        (wall.x1, wall.y1, wall.x2, wall.y2) = (self.x1, self.y1, self.x2, self.y2);
        (wall.top, wall.material) =
            (self.top.unwrap_or(wall.top), self.material.unwrap_or(wall.material));
        (wall.absorption, wall.transmission_db) =
            (self.absorption.map(Surface::absorption), self.transmission_db);
        wall
    }

    fn check(&self) -> Result<(), Fault> {
        Fault::check_knobs(&self.wall())?;
        Fault::check_range(
            "transmission_db",
            self.transmission_db,
            (f64::NEG_INFINITY, 0.0),
            "dB",
        )?;
        if (self.x1, self.y1) == (self.x2, self.y2) {
            return Err(Fault::new("x2", "this wall has no length", "move one of its ends"));
        }
        Ok(())
    }
}

/// The defaults, with the air, the room and the shoebox switched on or off.
fn defaults(air: bool, room: bool, shoebox: bool) -> Acoustics {
    let mut it = Acoustics::default();
    (it.air.absorption, it.room.enabled, it.shoebox.enabled) = (air, room, shoebox);
    it
}

impl Scene {
    /// The air, the rooms and the walls.
    pub(super) fn acoustics(&self) -> Acoustics {
        let mut it = defaults(self.air.is_some(), self.room.is_some(), self.shoebox.is_some());
        it.speed_of_sound = self.speed_of_sound.unwrap_or(it.speed_of_sound);
        self.air.iter().for_each(|table| table.apply(&mut it.air));
        if let Some(table) = &self.room {
            it.room = table.preset.map_or(it.room, RoomPreset::room);
            table.apply(&mut it.room);
        }
        if let Some(table) = &self.shoebox {
            table.apply(&mut it.shoebox);
            let Shoebox { left, right, back, front, floor, ceiling, absorption, .. } =
                &mut it.shoebox;
            let sides = [left, right, back, front, floor, ceiling].into_iter().zip(absorption);
            let given =
                [table.left, table.right, table.back, table.front, table.floor, table.ceiling];
            for ((material, absorption), surface) in sides.zip(given) {
                match surface.or(table.material) {
                    Some(Surface::Named(named)) => *material = named,
                    other => *absorption = other.map(Surface::absorption),
                }
            }
        }
        let walls: Vec<_> = self.walls.iter().take(Walls::MOST).map(WallTable::wall).collect();
        it.walls = walls.try_into().unwrap_or_default();
        it
    }

    /// Replaces the air, the rooms and the walls. What is switched off is left out.
    pub fn set_acoustics(&mut self, acoustics: &Acoustics) {
        let (Acoustics { speed_of_sound, air, room, shoebox, walls, .. }, base) =
            (acoustics, defaults(true, true, true));
        self.speed_of_sound = Some(*speed_of_sound).filter(|&it| it != base.speed_of_sound);
        self.air = air.absorption.then(|| AirTable::between(&base.air, air));
        self.room = room.enabled.then(|| RoomTable::between(&base.room, room));
        let side = |index: usize, material| {
            Some(shoebox.absorption[index].map_or(Surface::Named(material), Surface::Measured))
        };
        self.shoebox = shoebox.enabled.then(|| ShoeboxTable {
            left: side(0, shoebox.left),
            right: side(1, shoebox.right),
            back: side(2, shoebox.back),
            front: side(3, shoebox.front),
            floor: side(4, shoebox.floor),
            ceiling: side(5, shoebox.ceiling),
            ..ShoeboxTable::between(&base.shoebox, shoebox)
        });
        let table =
            |&Wall { x1, y1, x2, y2, top, material, absorption, transmission_db, .. }| {
                let (top, material, absorption) =
                    (Some(top), Some(material), absorption.map(Surface::Measured));
                WallTable { x1, y1, x2, y2, top, material, absorption, transmission_db }
            };
        self.walls = walls.iter().map(table).collect();
    }

    pub(super) fn check_acoustics(&self) -> Result<(), Fault> {
        let acoustics = self.acoustics();
        Fault::check_knobs(&acoustics)?;
        if self.walls.len() > Walls::MOST {
            let cause = format!("a scene has at most {} walls", Walls::MOST);
            let remedy = "join walls that are in line, or use a [shoebox] for the room itself";
            return Err(Fault::new(format!("wall.{}", Walls::MOST), cause, remedy));
        }
        for (index, wall) in self.walls.iter().enumerate() {
            wall.check().map_err(|fault| fault.under(format!("wall.{index}")))?;
        }
        let (shoebox, start) = (acoustics.shoebox, self.listener.motion().at(0.0).position);
        let is_inside = (start.x - shoebox.x).abs() <= shoebox.width / 2.0
            && (start.y - shoebox.y).abs() <= shoebox.depth / 2.0
            && (0.0..=shoebox.height).contains(&(start.z - shoebox.floor_z));
        if shoebox.enabled && !is_inside && self.listener.path.is_empty() {
            let remedy = "move the listener, or the shoebox with `x`, `y` and `floor_z`";
            return Err(Fault::new("shoebox", "the listener is outside the shoebox", remedy));
        }
        Ok(())
    }

    /// Whether the scene says anything about the way that sound travels.
    pub(super) fn has_acoustics(&self) -> bool {
        self.acoustics() != Acoustics::default()
            || self.objects.iter().any(|it| it.propagation() != Propagation::default())
    }
}

impl Object {
    /// What happens to its sound on the way.
    pub(super) fn propagation(&self) -> Propagation {
        let mut it = Propagation::default();
        (it.doppler, it.doppler_amount) =
            (self.doppler, self.doppler_amount.unwrap_or(it.doppler_amount));
        (it.occlusion, it.obstruction) = (self.occlusion, self.obstruction);
        (it.facing, it.cone) = (self.facing, self.cone);
        // Minus infinity is silence wherever a level is given.
        it.room_db = if self.room_db < Propagation::NO_ROOM_DB {
            Propagation::NO_ROOM_DB
        } else {
            self.room_db
        };
        it
    }

    /// Replaces those keys.
    pub fn set_propagation(&mut self, it: &Propagation) {
        (self.doppler, self.doppler_amount) =
            (it.doppler, Some(it.doppler_amount).filter(|&it| it != 1.0));
        (self.occlusion, self.obstruction, self.room_db) =
            (it.occlusion, it.obstruction, it.room_db);
        (self.facing, self.cone) = (it.facing, it.cone);
    }

    pub(super) fn check_propagation(&self) -> Result<(), Fault> {
        Fault::check_knobs(&self.propagation())?;
        if self.cone.outer < self.cone.inner {
            let remedy = "give an `inner` angle that is no wider than `outer`";
            return Err(Fault::new("cone.outer", "the outer cone is inside the inner one", remedy));
        }
        self.path.iter().enumerate().try_for_each(|(index, point)| {
            point.check_facing().map_err(|fault| fault.under(format!("path.{index}")))
        })
    }
}

#[cfg(test)]
mod tests {
    use periphon_engine::knobs::Knobs;

    use periphon_engine::Absorption;

    use super::*;
    use crate::scene::SceneFile;

    #[test]
    fn settings_survive_being_written_and_read() {
        let (mut acoustics, mut wall) = (defaults(true, true, true), Wall::default());
        (acoustics.speed_of_sound, acoustics.air.humidity) = (300.0, 12.5);
        (acoustics.room, acoustics.shoebox.order) = (RoomPreset::SewerPipe.room(), 3);
        acoustics.shoebox.floor = Material::Grass;
        acoustics.shoebox.absorption[1] = Some(Absorption([0.1, 0.2, 0.3, 0.4, 0.5, 1.0]));
        (wall.absorption, wall.transmission_db) = (Some(Absorption([0.5; 6])), Some(-9.0));
        acoustics.walls = vec![wall, Wall::default()].try_into().unwrap();
        let mut propagation = Propagation::default();
        (0..propagation.count()).for_each(|index| propagation.set(index, 0.75));

        let (mut scene, mut object) = (Scene::default(), Object::default());
        scene.set_acoustics(&acoustics);
        object.set_propagation(&propagation);
        scene.objects.push(object);
        let file = SceneFile::decode("scene.toml".as_ref(), scene.to_toml().as_bytes()).unwrap();
        assert_eq!(file.scene().acoustics(), acoustics);
        assert_eq!(file.scene().objects[0].propagation(), propagation);
    }
}

//! OSC dialects and head trackers: packets in, engine commands out.

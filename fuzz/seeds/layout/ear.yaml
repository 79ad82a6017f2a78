speakers:
  - {channel: 0, names: M+030, position: {az: 30, el: 0, r: 2}, gain_linear: 0.5}

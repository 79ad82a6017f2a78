-- Builds or reopens a session with a Spatializer on a track of 16 channels, and exports 3 s of it.
-- usage: ardour7-lua ardour_session.lua build|reopen FOLDER PRESET

local step, folder, preset = arg[1], arg[2], arg[3]
local RATE, CHANNELS = 48000, 16

local function index_of(insert, name)
	local plugin = insert:to_insert():plugin(0)
	for index = 0, plugin:parameter_count() - 1 do
		if plugin:parameter_label(index) == name then return index end
	end
	error("no parameter is named " .. name)
end

local function build()
	local master = Session:master_out()
	master:set_strict_io(false)
	for _, side in ipairs({ master:input(), master:output() }) do
		while side:n_ports():n_audio() < CHANNELS do
			assert(side:add_port("", nil, ARDOUR.DataType("audio")) == 0)
		end
	end
	local track = Session:new_audio_track(CHANNELS, CHANNELS, nil, 1, "Objects",
		ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal, true):front()
	local source = ARDOUR.LuaAPI.new_luaproc(Session, "Steady")
	local spatializer = ARDOUR.LuaAPI.new_plugin(Session, "Periphon Spatializer 16", ARDOUR.PluginType.VST3, "")
	assert(not spatializer:isnil(), "Ardour does not list the Spatializer")
	assert(track:add_processor_by_index(source, 0, nil, true) == 0)
	assert(track:add_processor_by_index(spatializer, 1, nil, true) == 0)
	-- Ardour's own panners would spread the channels around a circle.
	track:panner_shell():set_bypassed(true)
	master:panner_shell():set_bypassed(true)
	-- The source is on every channel.
	for object = 2, CHANNELS do
		assert(ARDOUR.LuaAPI.set_processor_param(spatializer, index_of(spatializer, "Object " .. object .. " Mute"), 1))
	end

	local index = index_of(spatializer, "Object 1 Azimuth")
	local _, points, range = ARDOUR.LuaAPI.plugin_automation(spatializer, index)
	for _, point in ipairs({ { 0, 30 }, { 0.7, 30 }, { 1, -30 }, { 1.7, -30 }, { 2, -135 }, { 3, -135 } }) do
		local value = range.lower + (range.upper - range.lower) * (point[2] + 180) / 360
		points:add(Temporal.timepos_t(math.floor(point[1] * RATE)), value, false, false)
	end
	local lane = Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, index)
	spatializer:to_automatable():automation_control(lane, false):set_automation_state(ARDOUR.AutoState.Play)
end

assert(AudioEngine:set_backend("None (Dummy)", "", ""))
if step == "build" then
	assert(create_session(folder .. "/session", "session", RATE))
	build()
	ARDOUR.LuaAPI.usleep(500000)
	assert(Session:save_state("", false, false, false, false, false) == 0)
else
	assert(load_session(folder .. "/session", "session"))
end

local export = Session:simple_export()
export:set_name(step)
export:set_folder(folder)
export:set_range(0, 3 * RATE)
assert(export:set_preset(preset) and export:check_outputs() and export:run_export())
export = nil
close_session()

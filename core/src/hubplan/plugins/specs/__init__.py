"""What each kind of plugin may implement. Begin with `methods`.

A plugin is an attrs class of settings that implements the hook of its kind. An implementation names only the arguments
that it needs, so hooks can gain arguments. `traits` has what others may ask of a plugin's settings.
"""

import pluggy

hookspec = pluggy.HookspecMarker("hubplan")

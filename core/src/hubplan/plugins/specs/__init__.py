"""What each kind of plugin may implement. Begin with `methods`.

A plugin is an attrs class of settings that implements the hook of its kind. An implementation names only the arguments
that it needs, so hooks can gain arguments.
"""

import pluggy

hookspec = pluggy.HookspecMarker("hubplan")

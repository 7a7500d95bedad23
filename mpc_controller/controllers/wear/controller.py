from mpc_controller.controllers.band import Band
from mpc_controller.controllers.mpc.base import Mpc
from mpc_controller.controllers.mpc.smooth import guard_design


class WearMpc(Mpc):
    needs_ratings = True

    def __init__(self, setup):
        super().__init__(setup, guard_design(setup), Band(setup))

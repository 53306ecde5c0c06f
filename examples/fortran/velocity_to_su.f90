! Makes a velocity model of water over a dome, and stores it as a depth grid that tamsa and
! Seismic Unix read with its spacing.
!
!     velocity_to_su vp.su
program velocity_to_su
  use, intrinsic :: iso_fortran_env, only: error_unit
  use tamsa
  implicit none
  integer, parameter :: nz = 101, nx = 241
  real, parameter :: dz = 10.0, dx = 12.5
  real :: velocity(nz, nx), x, z
  character(4096) :: path
  integer :: i, k

  if (command_argument_count() /= 1) then
    write (error_unit, "(a)") "usage: velocity_to_su out.su"
    stop 2
  end if
  call get_command_argument(1, path)

  do i = 1, nx
    do k = 1, nz
      x = dx * (i - 1)
      z = dz * (k - 1)
      velocity(k, i) = merge(1500.0, 1700.0 + 0.75 * z, z < 200.0)
      if (z > 555.0 + (x - 1500.0)**2 / 2048.0) velocity(k, i) = 4500.0
    end do
  end do
  call write_grid(path, velocity, dx, dz)

contains

  ! Writes grid(z, x), one trace for each x. The steps are in m.
  subroutine write_grid(name, grid, step_x, step_z)
    character(*), intent(in) :: name
    real, intent(in) :: grid(:, :), step_x, step_z
    type(SuFile) :: output
    type(SuTrace) :: trace
    integer :: column

    call trace%set("trid", 130)  ! Seismic Unix's code for depth data
    call trace%set("d1", step_z)
    call trace%set("d2", step_x)
    call trace%set("ntr", size(grid, 2))
    call trace%set("scalco", -100)  ! gx is in cm

    output = su_output(name)
    do column = 1, size(grid, 2)
      call trace%set("tracl", column)
      call trace%set("gx", anint(100d0 * step_x * (column - 1)))
      trace%samples = grid(:, column)
      call output%write(trace)
    end do
    call output%close()
  end subroutine

end program

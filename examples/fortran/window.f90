! Keeps the traces whose value of one key lies in a range, ends included.
!
!     window fldr 10 20 < in.su > out.su
program window
  use, intrinsic :: iso_fortran_env, only: error_unit
  use tamsa
  implicit none
  type(SuFile) :: input, output
  type(SuTrace) :: trace
  character(32) :: key
  double precision :: least, most, value

  if (command_argument_count() /= 3) call usage()
  call get_command_argument(1, key)
  least = number(2)
  most = number(3)

  input = su_input()
  output = su_output(xdr=input%xdr())
  do while (input%next(trace))
    call trace%get(key, value)
    if (value >= least .and. value <= most) call output%write(trace)
  end do
  call output%close()
  call input%close()

contains

  double precision function number(position)
    integer, intent(in) :: position
    character(64) :: word
    integer :: status

    call get_command_argument(position, word)
    read (word, *, iostat=status) number
    if (status /= 0) call usage()
  end function

  subroutine usage()
    write (error_unit, "(a)") "usage: window KEY MIN MAX < in.su > out.su"
    stop 2
  end subroutine

end program

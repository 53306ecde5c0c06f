! Joins the headers of one file to the samples of another, trace by trace.
!
!     paste headers.su data.su out.su
program paste
  use, intrinsic :: iso_fortran_env, only: error_unit
  use tamsa
  implicit none
  type(SuFile) :: headers, samples, output
  type(SuHeader) :: header
  type(SuTrace) :: trace
  character(4096) :: paths(3)
  integer :: i

  if (command_argument_count() /= 3) then
    write (error_unit, "(a)") "usage: paste headers.su data.su out.su"
    stop 2
  end if
  do i = 1, 3
    call get_command_argument(i, paths(i))
  end do

  headers = su_input(paths(1))
  samples = su_input(paths(2))
  if (headers%ntr() /= samples%ntr()) then
    write (error_unit, "(2(a, i0))") "paste: the headers are for ", headers%ntr(), &
      " traces, but the data have ", samples%ntr()
    stop 2
  end if

  output = su_output(paths(3), xdr=samples%xdr())
  do i = 1, int(samples%ntr())
    call headers%read(header, i)  ! a SuHeader skips the samples
    call samples%read(trace, i)
    trace%SuHeader = header
    call output%write(trace)  ! which puts ns right, if the two files differ in it
  end do
  call output%close()
  call samples%close()
  call headers%close()
end program

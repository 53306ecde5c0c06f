! Rewrites traces in this machine's byte order.
!
!     xdr_to_native < xdr.su > native.su
program xdr_to_native
  use tamsa
  implicit none
  type(SuFile) :: input, output
  type(SuTrace) :: trace

  input = su_input()  ! the order is detected, so a native file passes unchanged
  output = su_output(xdr=.false.)
  do while (input%next(trace))
    call output%write(trace)
  end do
  call output%close()
  call input%close()
end program
